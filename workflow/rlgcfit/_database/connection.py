"""Open the database at today's version: refuse a newer one, back up and migrate an older one."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import sqlalchemy as sa

from rlgcfit._config.schema import without_password
from rlgcfit._database import schema, url
from rlgcfit._errors import InputError

_MIGRATIONS = Path(__file__).parent / "migrations"
_WRITERS_LOCK = 0x726C6763  # any number will do, as long as every writer takes the same


class Database:
    def __init__(self, setting: str, root: Path) -> None:
        self.name, self._password = without_password(setting), ""
        with self._explained():
            address, arguments = url.parse(setting, root)
            self._password = str(address.password or "")
            self._engine = sa.create_engine(
                address, connect_args=arguments, poolclass=sa.NullPool, hide_parameters=True
            )
        self._file = Path(str(address.database)) if self._engine.name == "sqlite" else None

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        """One transaction, during which other writers wait."""
        with self._explained():
            if self._file:
                self._file.parent.mkdir(parents=True, exist_ok=True)
            with self._engine.begin() as connection:
                if self._file:
                    connection.exec_driver_sql("PRAGMA foreign_keys = ON")
                    connection.exec_driver_sql("BEGIN IMMEDIATE")
                else:
                    connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_WRITERS_LOCK)))
                if (version := _version(connection)) != schema.VERSION:
                    self._migrate(connection, version)
                yield connection

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        with self._explained():
            version = self._stored_version()
            if version is None:
                raise InputError("holds nothing yet; `rlgcfit run` fills it")
        if version != schema.VERSION:
            with self.writing():
                pass
        with self._explained(), self._engine.connect() as connection:
            yield connection

    def fingerprints(self) -> set[tuple[str, str]]:
        """Each stored extraction, with its wafer. Empty until an older database is migrated."""
        with self._explained():
            if self._stored_version() != schema.VERSION:
                return set()
            with self._engine.connect() as connection:
                columns = schema.revisions.c.wafer, schema.revisions.c.fingerprint
                return set(connection.execute(sa.select(*columns)).tuples())

    def _stored_version(self) -> str | None:
        if self._file and not self._file.exists():
            return None
        with self._engine.connect() as connection:
            return _version(connection)

    def _migrate(self, connection: sa.Connection, version: str | None) -> None:
        from alembic import command, config  # slow to import, and seldom needed

        if version:
            self._back_up(connection, version)
        settings = config.Config(attributes={"connection": connection})
        settings.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
        command.upgrade(settings, schema.VERSION)

    def _back_up(self, connection: sa.Connection, version: str) -> None:
        if not self._file:
            for table in set(sa.inspect(connection).get_table_names()) & set(
                schema.metadata.tables
            ):
                connection.exec_driver_sql(f"CREATE TABLE {table}_v{version} AS TABLE {table}")
            return
        copy, count = Path(f"{self._file}.v{version}.backup"), 1
        while copy.exists():  # an earlier backup may hold what this file no longer does
            copy, count = Path(f"{self._file}.v{version}.backup{count + 1}"), count + 1
        with closing(sqlite3.connect(self._file)) as old, closing(sqlite3.connect(copy)) as new:
            old.backup(new)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (InputError, sa.exc.SQLAlchemyError, sqlite3.Error, OSError, TypeError) as error:
            cause = getattr(error, "orig", None) or error
            detail = cause.args[0] if cause.args else None
            text = detail.get("M", "") if isinstance(detail, dict) else str(cause)  # pg8000's
            if "password" in text.lower():
                text += f"; the password is taken from ${' or $'.join(url.PASSWORD_VARIABLES)}"
            text = text.replace(self._password, "***") if self._password else text
            raise InputError(f"database {self.name}: {text}") from None


def _version(connection: sa.Connection) -> str | None:
    if not sa.inspect(connection).has_table("alembic_version"):
        return None
    version: str | None = connection.scalar(sa.text("SELECT version_num FROM alembic_version"))
    known = {path.name.partition("_")[0] for path in (_MIGRATIONS / "versions").glob("*.py")}
    if version and version not in known:
        raise InputError(
            f"is from a newer version of rlgcfit (schema {version}; this one knows "
            f"{schema.VERSION}), and is left untouched; upgrade rlgcfit"
        )
    return version
