"""Slabs from recipes and scans, and errors that name the likely slip."""

import pickle
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import gellib as gl
from tests.composite.gels import IRON, RADIUS, RUBBER


def recipe(**options):
    return gl.Slab.from_recipe(RUBBER, IRON, **options)


MIXED = recipe(fraction=0.2, count=300, spread=0.1)
X, A, CELL = MIXED.positions, MIXED.radii, MIXED.cell


def separations(slab):
    """Of all pairs, through the seams: their ends, spans, and gaps in diameters."""
    i, j = np.triu_indices(len(slab), 1)
    spans = slab.positions[j] - slab.positions[i]
    spans -= slab.cell * np.round(spans / slab.cell)
    return i, j, spans, np.linalg.norm(spans, axis=1) / (slab.radii[i] + slab.radii[j]) - 1


def test_mixed_spheres_are_those_of_pack_random():
    assert_allclose(X, gl.pack_random(300, 0.2, RADIUS, 0.1)[0], rtol=1e-12)
    assert 4 * np.pi / 3 * np.sum(A**3) / MIXED.volume == pytest.approx(0.2)


@pytest.mark.parametrize("densities", [(7860, 970), (7.86, 0.97)])
def test_a_recipe_by_mass(densities):
    slab = recipe(mass_fraction=0.7, densities=densities, count=40)
    iron = 7860 * slab.fraction
    assert iron / (iron + 970 * (1 - slab.fraction)) == pytest.approx(0.7)


@pytest.mark.parametrize("spread", [0, 0.2])
def test_aggregates_have_their_size_and_gap(spread):
    slab = recipe(fraction=0.3, structure="aggregates", count=200, size=8, gap=0.03, spread=spread)
    i, j, _, gaps = separations(slab)
    links = gaps < 0.03 + 1e-7
    graph = coo_array((np.ones(links.sum()), (i[links], j[links])), (200, 200))
    assert gaps.min() == pytest.approx(0.03) and slab.fraction == pytest.approx(0.3)
    assert connected_components(graph, directed=False)[0] == 25


@pytest.mark.parametrize(
    "fraction, gap, spread", [(0.05, 0.3, 0), (0.33, 0.02, 0), (0.2, 0.1, 0.1)]
)
def test_chains_close_on_themselves(fraction, gap, spread):
    slab = recipe(fraction=fraction, structure="chains", count=200, gap=gap, spread=spread)
    i, j, spans, gaps = separations(slab)
    links = np.hypot(*spans.T[:2]) < 0.3 * RADIUS
    links &= gaps < gap + 0.003
    assert gaps.min() > -1e-9 and gaps[links].min() > gap - 1e-9
    assert (np.bincount(np.append(i[links], j[links])) == 2).all()
    assert slab.fraction == pytest.approx(fraction) and abs(len(slab) - 200) < 8


@pytest.mark.parametrize("structure", ["mixed", "aggregates", "chains"])
def test_recipes_are_seeded(structure):
    first, again, other = (
        recipe(fraction=0.2, structure=structure, count=30, seed=seed) for seed in (1, 1, 2)
    )
    assert_array_equal(first.positions, again.positions)
    assert not np.allclose(first.positions, other.positions, atol=0)


@pytest.mark.parametrize(
    "options, message",
    [
        ({}, "got neither"),
        ({"fraction": 0.2, "mass_fraction": 0.7, "densities": (7860, 970)}, "got both"),
        ({"fraction": 0.77}, "If that is by mass"),
        ({"fraction": 30}, "per cent"),
        ({"fraction": 0}, "above 0"),
        ({"fraction": 0.3, "densities": (7860, 970)}, "is by volume"),
        ({"mass_fraction": 77, "densities": (7860, 970)}, "mass_fraction .*per cent"),
        ({"mass_fraction": 0.77}, "with densities="),
        ({"mass_fraction": 0.77, "densities": (7860, 0.97)}, "g/cm³"),
        ({"mass_fraction": 0.77, "densities": (7.86, 970)}, "g/cm³"),
        ({"mass_fraction": 0.77, "densities": (970, 7860)}, "swapped"),
        ({"mass_fraction": 0.77, "densities": 7860}, "and of the matrix"),
        ({"mass_fraction": 0.9, "densities": (7860, 970)}, "up to 0.45.* 0.526 by volume"),
        ({"fraction": 0.2, "structure": "isotropic"}, "one of mixed, aggregates, chains"),
        ({"fraction": 0.2, "gap": 0.1}, "gap= is an option of .*'chains', not of 'mixed'"),
        ({"fraction": 0.2, "structure": "chains", "size": 5}, "size= is an option of .*'aggre"),
        ({"fraction": 0.2, "structure": "chains", "gap": 10}, "per cent"),
        ({"fraction": 0.2, "radius": 2.5}, "radius is in metres"),
        ({"fraction": 0.2, "count": 20_001}, "to 20,000 spheres"),
        ({"fraction": 0.2, "bridges": "no"}, "True or False"),
        ({"fraction": 0.3, "count": 8, "spread": 0.6}, "larger count"),
    ],
)
def test_bad_recipes(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        recipe(**options)


@pytest.mark.parametrize("structure", ["aggregates", "chains"])
def test_a_recipe_that_is_too_dense_says_what_it_can_reach(structure):
    with pytest.raises(ValueError, match="reach a fraction of about") as caught:
        recipe(fraction=0.44, structure=structure, count=200, gap=0.1)
    most = float(str(caught.value).split("about ")[1].split()[0])
    assert 0.25 < most < 0.4
    assert len(recipe(fraction=most - 0.01, structure=structure, count=200, gap=0.1)) > 190


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"cell": 1e6 * CELL}, "different units"),
        ({"cell": 1e3 * CELL}, "different units"),
        ({"cell": 1e-3 * CELL}, "different units"),
        ({"cell": CELL * [1, 1, 1e3]}, "different units"),
        ({"positions": 1e6 * X, "radii": 1e6 * A, "cell": 1e6 * CELL}, "cannot be metres"),
        ({"cell": CELL * [1, 1, 0.2]}, "thinner than two of its largest"),
        ({"cell": 0.9 * CELL}, "meet across the seams"),
        ({"radii": 2 * A}, "radii diameters"),
        ({"cell": CELL[:2]}, "one positive edge or three"),
        ({"cell": np.diag(CELL)}, "one positive edge or three"),
        ({"cell": RUBBER, "matrix": IRON, "magnet": CELL}, "must be a Matrix"),
    ],
)
def test_bad_slabs(arguments, message):
    usual = {"positions": X, "radii": A, "cell": CELL, "matrix": RUBBER, "magnet": IRON}
    with pytest.raises((ValueError, TypeError), match=message):
        gl.Slab(**usual | arguments)


def test_a_scan_of_a_whole_cell_is_that_cell():
    corner = np.array([1e-3, 0, -2e-3])
    slab = gl.Slab.from_scan(X + corner, A, RUBBER, IRON, np.column_stack([corner, corner + CELL]))
    assert slab.moved == 0
    assert_allclose(slab.positions, X, rtol=0, atol=1e-9 * RADIUS)
    assert_allclose(slab.cell, CELL)


def test_a_scan_of_a_lattice_gets_its_true_seams():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        slab = gl.Slab.from_scan(7e-6 * gl.cubic(4).positions, RADIUS, RUBBER, IRON)
    assert_allclose(slab.cell, 28e-6, rtol=1e-6)


def test_a_crop_says_how_many_spheres_it_moved(capsys, monkeypatch):
    monkeypatch.setenv("GELLIB_PROGRESS", "")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        slab = gl.Slab.from_scan(X, A, RUBBER, IRON, {"z": (0, 0.7 * CELL[2])})
    kept = X[X[:, 2] < 0.7 * CELL[2]]
    moves = slab.positions - kept
    moves = (moves - np.median(moves, axis=0) + slab.cell / 2) % slab.cell - slab.cell / 2
    assert slab.moved == np.count_nonzero(np.abs(moves).max(axis=1) > 1e-9 * RADIUS) > 0
    assert f"{slab.moved} of {len(kept)} spheres were moved" in capsys.readouterr().err
    assert f"{slab.moved} moved" in repr(pickle.loads(pickle.dumps(slab)))
    assert separations(slab)[-1].min() > -1e-8


def test_the_recipes_fraction_sets_the_seams():
    slab = gl.Slab.from_scan(X, A, RUBBER, IRON, fraction=0.19)
    assert slab.fraction == pytest.approx(0.19)
    assert_array_equal(slab.radii, A)


def test_doubtful_scans_warn():
    with pytest.warns(UserWarning, match="changes the structure.*radii too large") as caught:
        gl.Slab.from_scan(X, 1.2 * A, RUBBER, IRON)
    assert [warning.filename for warning in caught] == [__file__]
    with pytest.warns(UserWarning, match="rows 7 and 300 .*one particle"):
        gl.Slab.from_scan(np.vstack([X, X[7]]), np.append(A, A[7]), RUBBER, IRON)
    with pytest.warns(UserWarning, match="Is the scan round"):
        round_ = np.hypot(*(X - CELL / 2).T[:2]) < CELL[0] / 2
        gl.Slab.from_scan(X[round_], A[round_], RUBBER, IRON)
    with pytest.warns(UserWarning, match="changes the structure.*a larger one"):
        dense = recipe(fraction=0.35, count=300)
        gl.Slab.from_scan(dense.positions, RADIUS, RUBBER, IRON, [(0, 6 * RADIUS)] * 3)
    with pytest.warns(UserWarning, match="changes the structure.*gaps in chains along z"):
        chains = recipe(fraction=0.2, structure="chains", count=300)
        box = np.column_stack([np.zeros(3), chains.cell - [0, 0, 1.4 * RADIUS]])
        gl.Slab.from_scan(chains.positions, RADIUS, RUBBER, IRON, box)


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"box": [(0, 40)] * 3}, "box= in metres"),
        ({"box": [(5, 40)] * 3}, "holds 0 spheres"),
        ({"box": (0, 1e-5)}, r"\(low, high\)"),
        ({"fraction": 0.67}, "by mass"),
        ({"fraction": 20}, "per cent"),
        ({"radii": 2 * A}, "radii diameters"),
        ({"positions": 1e6 * X}, "different units"),
    ],
)
def test_bad_scans(arguments, message):
    with pytest.raises(ValueError, match=message):
        gl.Slab.from_scan(
            **{"positions": X, "radii": A, "matrix": RUBBER, "magnet": IRON} | arguments
        )


def test_the_warning_of_a_dense_slab_points_at_the_users_line():
    with pytest.warns(UserWarning, match="0.42") as caught:
        slab = gl.Slab.from_recipe(gl.Matrix(1e5), IRON, 0.42, count=30)
        gl.Slab(slab.positions, slab.radii, slab.cell, slab.matrix, IRON)
    assert [warning.filename for warning in caught] == [__file__] * 2
