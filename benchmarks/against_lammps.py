"""Relaxing the cubic lattice to m = 0.1, against conjugate gradients in LAMMPS."""

import ctypes
import sys
from pathlib import Path

import numpy as np

import gellib as gl
from benchmarks.measure import Timed, timed
from gellib.checks import Array

M = 0.1


def ours(layers: int) -> Timed:
    """A new sample each time, so that its rigidity check is timed as well."""
    return timed(lambda: gl.relax(gl.cubic(layers), M).positions, repeats=5)


def theirs(layers: int) -> Timed:
    """LAMMPS goes to m = 0.1 in one step and checks no stability; only its minimiser is timed."""
    for library in Path(sys.prefix, "lib").glob("libmpi.*12*"):
        ctypes.CDLL(str(library), ctypes.RTLD_GLOBAL)  # pip puts MPI off the loader's path
    from lammps import lammps

    sample = gl.cubic(layers)
    count, reach = len(sample), 2 * layers
    lengths, kinds = np.unique(sample.rest_lengths.round(12), return_inverse=True)
    run = lammps(cmdargs=["-screen", "none", "-log", "none", "-nocite"])
    run.commands_string(f"""
        units lj
        atom_style hybrid sphere dipole bond
        atom_modify map array
        boundary f f f
        region box block -5 {layers + 5} -5 {layers + 5} -5 {layers + 5}
        create_box 1 box bond/types {len(lengths)} extra/bond/per/atom 18 extra/special/per/atom 500
        special_bonds lj/coul 1 1 1
    """)
    run.create_atoms(
        count, list(range(1, count + 1)), [1] * count, sample.positions.ravel().tolist()
    )
    run.commands_string(f"""
        mass 1 1
        set type 1 dipole 0 0 {M}
        pair_style lj/cut/dipole/cut 0.1 {reach}
        pair_coeff * * 0 0.01
        neighbor 1 nsq
        neigh_modify one {count} page {100 * count}
        bond_style harmonic
        min_style cg
        min_modify norm max line quadratic
    """)
    run.commands_list(
        [f"bond_coeff {kind} {0.5 / length} {length}" for kind, length in enumerate(lengths, 1)]
        + [
            f"create_bonds single/bond {kind + 1} {i + 1} {j + 1} special no"
            for kind, (i, j) in zip(kinds, sample.bonds, strict=True)
        ]
    )
    seconds, _ = timed(lambda: run.command("minimize 0 1e-8 10000 100000"))
    positions = np.array(run.gather_atoms("x", 1, 3)).reshape(-1, 3)
    run.close()
    return Timed(seconds, positions)


def compare(first: Array, second: Array) -> tuple[bool, str]:
    distance = np.abs(first - second).max()
    return distance <= 1e-6, f"positions differ by at most {distance:.1e} l0"
