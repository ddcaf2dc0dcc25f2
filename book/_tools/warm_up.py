"""Compile gellib's kernels once, each model on a core of its own: python book/_tools/warm_up.py

Otherwise notebooks or tests that start together would all compile the same ones.
"""

import gc
import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

DONE = Path(__file__).parents[2] / "gellib/__pycache__/warmed-up"  # for make; goes with the kernels


def network() -> None:
    import gellib as gl

    gl.moduli(gl.relax(gl.disordered(9), m=0.02), omega=[0, 1])
    gl.moduli(gl.relax(gl.square(4), m=0.05, direction="x"))


def composite() -> None:
    import gellib as gl

    matrix, iron = gl.Matrix(1e5, [(4e4, 0.05)]), gl.SoftMagnet(1.7e6, 130)
    gel = gl.Composite(*gl.pack_random(50, 0.2, 2.5e-6, 0.2, seed=0), matrix, iron)
    gl.moduli(gl.relax(gel, field=0.5), omega=[0, 10], method="krylov")


def slab() -> None:
    import gellib as gl

    matrix, iron = gl.Matrix(1e5), gl.SoftMagnet(1.7e6, 130)
    gl.moduli(gl.relax(gl.Slab.from_recipe(matrix, iron, 0.2, "aggregates", 30), field=0.5))


# The slab shares most of its kernels with the composite.
MODELS: dict[str, list[Callable[[], None]]] = {"network": [network], "composite": [composite, slab]}


def warm_up() -> None:
    environment = os.environ | {"GELLIB_PROGRESS": "0", "OPENBLAS_NUM_THREADS": "1"}
    runs = [subprocess.Popen([sys.executable, __file__, name], env=environment) for name in MODELS]
    if failed := [name for name, run in zip(MODELS, runs, strict=True) if run.wait()]:
        raise RuntimeError(f"gellib failed on its first {' and '.join(failed)}; see above")
    with suppress(OSError):
        DONE.touch()


if __name__ == "__main__":
    gc.disable()  # the process ends before its garbage matters
    for work in MODELS[sys.argv[1]] if sys.argv[1:] else [warm_up]:
        work()
    gc.freeze()
