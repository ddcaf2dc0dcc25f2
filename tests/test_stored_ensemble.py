"""The results in book/data are complete, and are still what the code computes."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import gellib as gl

DATA = Path(__file__).parents[1] / "book" / "data"
BELOW_TRANSITION = 0.04  # the first pairs touch, so all three potentials are tested


def load(name):
    return xr.load_dataset(DATA / f"disorder-{name}.nc", engine="h5netcdf")


@pytest.fixture(scope="module")
def stored():
    return load("ensemble").sel(seed=0, m=slice(0, BELOW_TRANSITION))


@pytest.fixture(scope="module")
def fresh(stored):
    sample = gl.disordered(int(stored.attrs["layers"]), seed=0)
    return gl.sweep(sample, stored.m, keep_positions=True).sel(omega=0)


def test_static_results_have_not_drifted(stored, fresh):
    assert fresh.steric_energy[-1] > 0
    loop = load("loop").sel(seed=0).isel(step=slice(fresh.sizes["m"]))
    contacts = [len(gl.chains(points).contacts) for points in fresh.positions]
    for result in (stored, loop):
        np.testing.assert_allclose(result.static, fresh.storage, rtol=1e-6)
        for name in ["strain", "elastic_energy", "steric_energy", "magnetic_energy"]:
            np.testing.assert_allclose(result[name], fresh[name], rtol=1e-6, atol=1e-8)
        assert result.contacts.values.tolist() == contacts


def test_snapshots_have_not_drifted(fresh):
    positions = load("snapshots").positions[: fresh.sizes["m"]]
    np.testing.assert_allclose(positions, fresh.positions, atol=1e-5)


def test_dynamic_moduli_have_not_drifted(stored):
    expected = stored.sel(m_dynamic=0)
    state = gl.relax(gl.disordered(int(stored.attrs["layers"]), seed=0))
    moduli = gl.moduli(state, expected.omega)
    np.testing.assert_allclose(expected.storage, moduli.real, rtol=1e-3)
    np.testing.assert_allclose(expected.loss, moduli.imag, rtol=1e-3)


def test_no_sample_is_missing():
    ensemble = load("ensemble")
    assert ensemble.seed.values.tolist() == list(range(80))
    assert ensemble.attrs["particles"] == 1688
    assert len(ensemble.attrs["failed_seeds"]) == 0
    assert all(np.isfinite(variable).all() for variable in ensemble.values())
    assert (ensemble.angle_count.sum("angle") == ensemble.contacts).all()


def test_files_are_small_and_versioned():
    assert sum(path.stat().st_size for path in DATA.glob("*.nc")) < 10e6
    for name in ["ensemble", "loop", "snapshots"]:
        assert load(name).attrs["format_version"] == 1
