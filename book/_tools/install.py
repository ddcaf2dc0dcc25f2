"""Install a requirements file into this Python's environment: python install.py FILE

uv takes a quarter of pip's time, but does not read pip's settings, so they are handed to it here.
If there is one that this script does not know, or if uv fails, pip does the work.
"""

import ast
import os
import subprocess
import sys
from importlib import metadata

UV = "uv==0.13.15"
_LISTS = ("index-url", "extra-index-url", "find-links", "trusted-host", "constraint")
_HARMLESS = {
    *("cache-dir", "no-cache-dir", "default-timeout", "timeout", "retries", "quiet"),
    *("disable-pip-version-check", "no-input", "progress-bar", "root-user-action"),
}


def for_uv(listing: str) -> tuple[list[str], dict[str, str]] | None:
    """uv's options and environment for the output of ``pip config list``, if it has equals."""
    settings = {}
    for section in ("global.", "install.", ":env:."):  # each overrides those before it
        for line in listing.splitlines():
            if line.startswith(section):
                name, _, value = line.removeprefix(section).partition("=")
                settings[name] = ast.literal_eval(value)
    if settings.keys() - {*_LISTS, *_HARMLESS, "cert"}:
        return None
    options = [f"--{name}={value}" for name in _LISTS for value in settings.get(name, "").split()]
    options.append("--index-strategy=unsafe-best-match")  # as pip does: all indexes count alike
    return options, {"SSL_CERT_FILE": settings["cert"]} if "cert" in settings else {}


def _has_uv() -> bool:
    return any(f"uv=={found.version}" == UV for found in metadata.distributions(name="uv"))


def install(file: str) -> int:
    pip, uv = [sys.executable, "-m", "pip"], [sys.executable, "-m", "uv", "--no-config", "pip"]
    arguments = ["install", "--quiet", "--requirement", file]
    settings = for_uv(subprocess.check_output([*pip, "config", "list"], text=True))
    if settings and (_has_uv() or subprocess.call([*pip, "install", "--quiet", UV]) == 0):
        options, environment = settings
        command = [*uv, *arguments, "--python", sys.executable, *options]
        if subprocess.call(command, env=os.environ | environment) == 0:
            return 0
        print("uv failed, so pip takes over", file=sys.stderr)
    return subprocess.call([*pip, *arguments, "--no-compile"])


if __name__ == "__main__":
    sys.exit(install(sys.argv[1]))
