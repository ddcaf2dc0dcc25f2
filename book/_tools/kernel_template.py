"""The process that `forking` copies. Each line of input asks for a kernel, which gives its pid."""

import gc
import json
import os
import signal
import sys
import warnings
from functools import cache
from typing import Any
from unittest.mock import patch


def load_libraries() -> None:
    """Not ipywidgets or gellib.display, which look for the kernel as they load."""
    os.environ.setdefault("MPLBACKEND", "module://matplotlib_inline.backend_inline")
    import ipykernel.kernelapp  # noqa: F401
    import matplotlib.pyplot  # noqa: F401
    import pandas as pd

    import gellib as gl

    pd.options.display.max_columns = 20  # what pandas chooses when it loads inside a kernel
    gl.moduli(gl.relax(gl.cubic(3), m=0.01))  # Numba and xarray load their other halves


def parse_each_formula_once() -> None:
    """Matplotlib parses every tick label anew for each canvas: a third of a figure's time."""
    from matplotlib import _mathtext
    from matplotlib.backends import backend_agg

    shared: Any = backend_agg.RendererAgg(1, 1, 72).mathtext_parser
    shared._parser = _mathtext.Parser()
    shared._parse_cached = cache(shared._parse_cached)
    patch.object(backend_agg, "MathTextParser", lambda _: shared).start()


def become_kernel(arguments: list[str], folder: str, template: int) -> None:
    from ipykernel.kernelapp import IPKernelApp

    os.setsid()  # before Jupyter learns of us: it signals the whole group
    print(os.getpid(), flush=True)
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    os.chdir(folder)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    IPKernelApp.launch_instance(arguments, parent_handle=template)


def serve() -> None:
    gc.disable()
    # A warning must reach a notebook and fail the build, so it is left to an ordinary kernel.
    with patch.object(warnings, "showwarning", lambda *_: os._exit(1)):
        load_libraries()
        parse_each_formula_once()
    gc.freeze()
    gc.enable()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # kernels that end leave no zombies
    template = os.getpid()
    for request in sys.stdin:
        if os.fork() == 0:
            arguments, folder = json.loads(request)
            return become_kernel(arguments, folder, template)


if __name__ == "__main__":
    del sys.path[0]  # this folder
    serve()
