"""``python -m book._tools refresh [PAGE ...]``: run notebooks and store their outputs."""

import argparse
import sys
from pathlib import Path

from book._tools import checks, conventions, execution, storage


def refresh(paths: list[Path]) -> None:
    for path, notebook, seconds in execution.execute_all(paths, static=False):
        stored = storage.store(notebook, path)
        print(f"refreshed {path.name} in {seconds:.0f} s")
        for problem in checks.problems(stored, path in conventions.chapters()):
            print(f"  to mend: {problem}")


def main() -> None:
    known = {path.stem: path for path in conventions.notebooks()}
    parser = argparse.ArgumentParser(prog="python -m book._tools")
    commands = parser.add_subparsers(dest="command", required=True)
    refreshing = commands.add_parser("refresh", help="run notebooks and store their outputs")
    refreshing.add_argument("pages", nargs="*", metavar="PAGE", help="by default, all")
    arguments = parser.parse_args()

    names = [Path(page).stem for page in arguments.pages] or list(known)
    if unknown := [name for name in names if name not in known]:
        parser.error(f"expected pages among {', '.join(known)}, got {', '.join(unknown)}")
    try:
        refresh([known[name] for name in names])
    except RuntimeError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
