"""A notebook behaves in a forked kernel as it does in the one that a reader starts."""

import os
import sys

import pytest
from nbclient.exceptions import DeadKernelError
from nbformat.v4 import new_code_cell, new_notebook

from book._tools import execution, forking, storage

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only there are kernels forked")

PARENT = "import os; print(os.getppid())"
SURROUNDINGS = """
import gc, os, re, signal, sys
import matplotlib.pyplot as plt
import pandas as pd

print(sys.path, os.listdir(), os.environ["GELLIB_STATIC"], os.getpgid(0) == os.getpid())
print(gc.isenabled(), signal.getsignal(signal.SIGCHLD), plt.get_backend(), plt.rcParams)
print(re.findall("currently: .*", pd.describe_option(_print_desc=False).lower()))
print(hasattr(sys, "mark"), "mark" in globals())
sys.mark = mark = 1
"""


def printed(*sources):
    notebook = storage.tidy(new_notebook(cells=[new_code_cell(source) for source in sources]))
    return [cell.outputs[0].text for cell in execution.execute(notebook, static=True).cells]


def test_forked_kernels_share_a_parent_and_nothing_else():
    ordinary, surroundings = printed(PARENT, SURROUNDINGS)
    with forking.forked_kernels():
        first, second = printed(PARENT, SURROUNDINGS), printed(PARENT, SURROUNDINGS)
    assert first == second and first[1] == surroundings
    assert int(first[0]) != int(ordinary) == os.getpid()


def test_the_death_of_a_forked_kernel_is_noticed():
    with forking.forked_kernels(), pytest.raises(DeadKernelError):
        printed("import os; os._exit(1)")


def test_a_warning_as_the_libraries_load_still_reaches_the_notebook(tmp_path, monkeypatch):
    mock = "import warnings; warnings.warn('outdated'); moduli = relax = cubic = lambda *_, **m: 0"
    (tmp_path / "gellib.py").write_text(mock)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with forking.forked_kernels():
        assert "UserWarning: outdated" in printed("import gellib")[0]
