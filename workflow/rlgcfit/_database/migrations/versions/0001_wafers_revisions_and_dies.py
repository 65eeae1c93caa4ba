"""Wafers, their revisions, each revision's dies, and the view of the current ones."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

# Spelled out, since a migration must go on making the same tables when the package changes.
_RLGC = ("r_ohm_per_cm", "l_nh_per_cm", "g_s_per_cm", "c_pf_per_cm")
_PROPAGATION = ("alpha_np_per_cm", "beta_rad_per_cm", "z_real_ohm", "z_imag_ohm")
_DERIVED = ("z_abs_ohm", "eps_eff")
_ALL = (*_RLGC, *_PROPAGATION, *_DERIVED)
_COLUMNS = (
    (sa.Text, "", ("structure", "die")),
    (sa.Integer, "", ("x", "y")),
    (sa.Text, "", ("status", "reason")),
    (sa.Double, "", ("frequency_ghz", *_RLGC)),
    (sa.Double, "u_", _RLGC),
    (sa.Double, "", (*_PROPAGATION, "rms_residual", *_DERIVED)),
    (sa.Double, "u_", (*_PROPAGATION, *_DERIVED)),
    (sa.Integer, "", ("points", "glitches")),
    (sa.Text, "", ("unresolved", "notes")),
    (sa.Double, "b_", _ALL),
    (sa.Double, "u_b_", _ALL),
)


def upgrade() -> None:
    columns = {prefix + name: kind for kind, prefix, names in _COLUMNS for name in names}
    op.create_table(
        "wafers",
        sa.Column("wafer", sa.Text, primary_key=True),
        sa.Column("current_revision", sa.Integer, nullable=False),
    )
    op.create_table(
        "revisions",
        sa.Column("wafer", sa.Text, sa.ForeignKey("wafers.wafer"), primary_key=True),
        sa.Column("revision", sa.Integer, primary_key=True, autoincrement=False),
        *(sa.Column(n, sa.Text, nullable=False) for n in ("fingerprint", "stored_at", "version")),
        *(sa.Column(n, sa.JSON, nullable=False) for n in ("settings", "metadata", "inputs")),
        sa.UniqueConstraint("wafer", "fingerprint", name="one_revision_per_extraction"),
    )
    op.create_table(
        "dies",
        sa.Column("wafer", sa.Text, primary_key=True),
        sa.Column("revision", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("position", sa.Integer, primary_key=True, autoincrement=False),
        *(sa.Column(name, kind()) for name, kind in columns.items()),
        sa.ForeignKeyConstraint(["wafer", "revision"], ["revisions.wafer", "revisions.revision"]),
    )
    op.execute(
        f"CREATE VIEW parameters AS SELECT dies.wafer, {', '.join(columns)}, revision FROM dies "
        "JOIN wafers ON wafers.wafer = dies.wafer AND wafers.current_revision = dies.revision"
    )
