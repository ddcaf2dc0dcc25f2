"""Settings for nbval: it compares every printed number and every output's plain text."""

import os

import pytest

os.environ["GELLIB_PROGRESS"] = "0"

# Not stored in the notebooks. The build, in turn, fails on anything written to stderr.
_NOT_STORED = (
    "application/vnd.plotly.v1+json",
    "stderr",
    "text/html",
)


def pytest_collectstart(collector: pytest.Collector) -> None:
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += _NOT_STORED
