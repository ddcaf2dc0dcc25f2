"""Progress bars for long work. Setting GELLIB_PROGRESS=0 turns them off."""

import os
import sys
from contextvars import ContextVar
from types import TracebackType
from typing import Any

from tqdm import tqdm

DELAY = 2.0  # seconds; quick work shows nothing
_inside_bar: ContextVar[bool] = ContextVar("inside_bar", default=False)


class Progress:
    """A bar in a notebook or a terminal, but not in a log file or inside another bar."""

    def __init__(self, description: str, total: float | None = None, unit: str = "step") -> None:
        watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        wanted = os.environ.get("GELLIB_PROGRESS") != "0" and not _inside_bar.get()
        self._bar: Any = tqdm(
            desc=description,
            total=total,
            unit=unit,
            delay=DELAY,
            miniters=0,
            leave=False,
            disable=not (watched and wanted),
        )

    def __enter__(self) -> "Progress":
        self._token = _inside_bar.set(True)
        return self

    def advance(self, amount: float = 1) -> None:
        self._bar.update(amount)

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        _inside_bar.reset(self._token)
        self._bar.close()
