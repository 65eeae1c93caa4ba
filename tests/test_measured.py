"""Measured and simulated data with answers from elsewhere. docs/validation.md credits them."""

import csv
import re

import numpy as np
import pytest
import skrf

import rlgcfit
from chips import COLUMNS, RING
from fitting import fit
from rlgcfit._deembed import open_short

pytestmark = pytest.mark.figures


def values(result):
    return np.array([result.parameters[column] for column in COLUMNS])


def ihp_line(data, **settings):
    path = data / "ihp-line" / "LINE_880_corrected.S2P"
    return rlgcfit.extract(path, "line", "880 µm", band=("0.5 GHz", "60 GHz"), **settings)


@pytest.mark.parametrize(
    ("name", "truth"), [("x0_y0", [161, 7.47, 0.03, 1.28]), ("x1_y0", [118, 6.2, 0.045, 1.61])]
)
def test_ngspices_coupler(data, name, truth):
    folder = data / "ngspice-coupler"
    dummies = {role: folder / f"{role}.s4p" for role in ("open", "short")}
    result = rlgcfit.extract(folder / f"coupler_{name}.s4p", RING, "1632.5 um", **dummies)
    print(
        f"\nngspice {name}: largest relative error {np.abs(values(result) / truth - 1).max():.1e}"
    )
    assert result.status == "ok"
    assert values(result) == pytest.approx(truth, rel=1e-4)


def test_ihps_line_as_constant(data):
    result = ihp_line(data)
    print(f"\nIHP line, constant: {values(result)}, rms {result.parameters['rms_residual']:.4f}")
    assert result.status == "ok"
    assert values(result)[[0, 1, 3]] == pytest.approx([48.2, 3.162, 1.241], rel=0.002)
    assert "dispersive is worth trying" in result.parameters["notes"]


def test_ihps_line_as_dispersive(data):
    result = ihp_line(data, line_model="dispersive", report_at="20 GHz")
    row = result.parameters
    print(f"\nIHP line, dispersive: {values(result)}, rms {row['rms_residual']:.5f}")
    assert (result.status, row["unresolved"]) == ("ok", "G")
    assert row["rms_residual"] <= 0.0055
    assert values(result)[0] == pytest.approx(43.1, rel=0.06)
    assert values(result)[[1, 3]] == pytest.approx([3.20, 1.227], rel=0.02)


def test_ihps_own_open_short(data):
    folder = data / "ihp-open-short"
    dummies = (
        rlgcfit.read_sweep(folder / name) for name in ("dummy_open_D53.mdm", "dummy_short_D63.mdm")
    )
    pads, worst = open_short.build(*(dummy.s for dummy in dummies)), 0
    for block in range(1, 38):
        raw, theirs = (
            rlgcfit.read_sweep(folder / "spar_vcb05.mdm", block=block, dataset=name).s
            for name in ("S", "S_deemb")
        )
        worst = max(worst, np.abs(pads.remove(raw) - theirs).max())
    print(f"\nIHP open-short, 37 blocks: largest difference {worst:.1e}")
    assert worst < 2e-4


def test_the_coplanar_multiline_set(data):
    paths = (data / "cpw-multiline").glob("*_line_*")
    lines = {re.search(r"(\d+)u", path.name)[1]: rlgcfit.read_sweep(path) for path in paths}
    result = fit(None, {k: (n.f, n.s) for k, n in lines.items()}, deembed={"method": "multiline"})
    at = np.array([10e9, 50e9, 100e9])
    gamma = np.interp(at, result.fit.frequency, result.fit.lines["a"].gamma)
    permittivity, loss = (gamma.imag * 299792458 / (2 * np.pi * at)) ** 2, gamma.real * 8.685889e-3
    print(f"\nCPW multiline at 10, 50 and 100 GHz: eps_eff {permittivity}, dB/mm {loss}")
    assert result.status == "ok"
    assert permittivity == pytest.approx([5.269, 5.202, 5.259], rel=0.002)
    assert loss == pytest.approx([0.0640, 0.1657, 0.3667], rel=0.03)


@pytest.mark.parametrize(
    ("name", "points", "z0"), [("Agilent_E5071B", 205, 75), ("RS_ZNB8", 1001, 50)]
)
def test_instruments_files(data, name, points, z0):
    path = data / "instrument-files" / f"{name}.s4p"
    network = rlgcfit.read_sweep(path)
    assert network.s.shape == (points, 4, 4)
    assert (network.z0 == z0).all()
    assert network.s == pytest.approx(skrf.io.Touchstone(str(path)).s, abs=1e-12)


def test_files_as_people_save_them(data):
    folder = data / "sweep-files"
    cases = list(csv.DictReader((folder / "cases.csv").read_text().splitlines()))
    assert cases
    for case in cases:
        if case["outcome"] != "read":
            with pytest.raises(rlgcfit.InputError, match=re.escape(case["file"])):
                rlgcfit.read_sweep(folder / case["file"])
            continue
        network, twin = (rlgcfit.read_sweep(folder / case[key]) for key in ("file", "same_as"))
        s = skrf.network.renormalize_s(network.s, network.z0, 50)
        assert network.f == pytest.approx(twin.f), case
        assert np.abs(s - twin.s).max() < 1e-6, case
    print(f"\n{len(cases)} files read or refused as they should be")


@pytest.mark.parametrize("length", [200, 450, 900, 1800])
@pytest.mark.parametrize("line_model", ["constant", "dispersive"])
def test_good_probed_lines_pass_the_default_thresholds(data, length, line_model):
    path = data / "cpw-multiline" / f"Cascade_line_{length:04}u.s2p"
    assert rlgcfit.extract(path, "line", f"{length - 80} um", line_model=line_model).reason == ""
