"""Time and memory against N, and the dipole kernels against the processor's arithmetic."""

import numpy as np

import gellib as gl
from benchmarks.against_eigh import OMEGA
from benchmarks.measure import isolated, timed
from gellib.mechanics.dipoles import DipoleSums

# Per pair, counted in gellib/mechanics/dipoles.py; a division or a square root counts as one.
GRADIENT_FLOPS, BLOCK_FLOPS, PRODUCT_FLOPS = 32, 34, 25


def solve(layers: int) -> tuple[float, float]:
    relaxing, state = timed(lambda: gl.relax(gl.cubic(layers), 0.1))
    return relaxing, timed(lambda: gl.moduli(state, OMEGA)).seconds


def one_pass(layers: int) -> tuple[float, float]:
    """Seconds for one gradient, and for one Hessian product with six loads."""
    positions, repeats = gl.cubic(layers).positions, 25 if layers < 20 else 3
    sums = DipoleSums(positions, np.array([0, 0, 0.1]))
    loads = np.random.default_rng(0).normal(size=(6, *positions.shape))
    return (
        timed(sums.energy_and_gradient, repeats).seconds,
        timed(lambda: sums.hessian_times(loads), repeats).seconds,
    )


def matrix_product_rate(size: int = 3000) -> float:
    matrix = np.random.default_rng(0).normal(size=(size, size))
    return 2 * size**3 / timed(lambda: matrix @ matrix, repeats=5).seconds


def report(sizes: list[int]) -> None:
    print("\n| N | relax (s) | moduli (s) | one pass (ns per pair) | peak (GB) | dense (GB) |")
    print("|--:|--:|--:|--:|--:|--:|")
    for layers in sizes:
        count = layers**3
        (relaxing, responding), memory = isolated(solve, layers)
        pairs = count * (count - 1) / 2
        (gradient, product), _ = isolated(one_pass, layers)
        print(
            f"| {count:,} | {relaxing:.2f} | {responding:.2f} | {1e9 * product / pairs:.1f} "
            f"| {memory:.2f} | {72 * count**2 / 1e9:.2f} |",
            flush=True,
        )
    peak, _ = isolated(matrix_product_rate)
    print(f"\nBLAS matrix product, the practical peak: {peak / 1e9:.0f} GFlop/s")
    for name, rate in [
        ("Gradient", GRADIENT_FLOPS * pairs / gradient),
        ("Hessian times six loads", (BLOCK_FLOPS + 6 * PRODUCT_FLOPS) * pairs / product),
    ]:
        print(f"{name} at N = {count:,}: {rate / 1e9:.0f} GFlop/s, {rate / peak:.0%} of that")
