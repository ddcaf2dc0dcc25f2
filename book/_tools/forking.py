"""On Linux, start each notebook's kernel as a copy of one process that has loaded the libraries.

That spares a notebook about three seconds. It still gets a process and a namespace of its own.
"""

import json
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any
from unittest.mock import patch

import psutil
from jupyter_client.launcher import launch_kernel

_TEMPLATE = Path(__file__).with_name("kernel_template.py")
_turn = threading.Lock()


class _Kernel(psutil.Process):
    """What Jupyter asks of a `subprocess.Popen`, for a process that is not our child."""

    stdin = stdout = stderr = None

    def poll(self) -> int | None:
        return None if self.is_running() else 0


@cache
def _template(environment: frozenset[tuple[str, str]]) -> subprocess.Popen[bytes]:
    """One for each environment, which libraries read as they load. It ends when we do."""
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    command = [sys.executable, str(_TEMPLATE)]
    return subprocess.Popen(command, env=dict(environment), start_new_session=True, **pipes)


def _launch(command: list[str], **options: Any) -> Any:
    if command[0] != sys.executable:  # another kernel was asked for
        return launch_kernel(command, **options)
    environment = options["env"] | {"PYTEST_CURRENT_TEST": ""}
    request = [command[command.index("-f") :], str(options.get("cwd") or Path.cwd())]
    with _turn, suppress(BrokenPipeError):
        template = _template(frozenset(environment.items()))
        assert template.stdin and template.stdout
        template.stdin.write(json.dumps(request).encode() + b"\n")
        if process := template.stdout.readline():
            return _Kernel(int(process))
    return launch_kernel(command, **options)  # the notebook will show what stopped the template


@contextmanager
def forked_kernels() -> Iterator[None]:
    launch = _launch if sys.platform == "linux" else launch_kernel
    with patch("jupyter_client.provisioning.local_provisioner.launch_kernel", launch):
        yield
