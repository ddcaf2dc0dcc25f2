"""The commands behind ``make refresh``, ``make pdf`` and ``make handouts``."""

import argparse
import sys
from pathlib import Path

from book._tools import checks, conventions, execution, handouts, pdf, storage


def refresh(names: list[str]) -> None:
    known = {path.stem: path for path in conventions.notebooks()}
    stems = [Path(name).stem for name in names] or list(known)
    if unknown := [stem for stem in stems if stem not in known]:
        raise RuntimeError(f"expected pages among {', '.join(known)}, got {', '.join(unknown)}")
    paths = [known[stem] for stem in stems]
    for path, notebook, seconds in execution.execute_all(paths, static=False):
        stored = storage.store(notebook, path)
        print(f"refreshed {path.name} in {seconds:.0f} s")
        for problem in checks.problems(stored, path in conventions.chapters()):
            print(f"  to mend: {problem}")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m book._tools")
    commands = parser.add_subparsers(dest="command", required=True)
    refreshing = commands.add_parser("refresh", help="run notebooks and store their outputs")
    refreshing.add_argument("pages", nargs="*", metavar="PAGE", help="by default, all")
    commands.add_parser("pdf", help="typeset the book")
    commands.add_parser("handouts", help="write the notebooks without solutions")
    arguments = parser.parse_args()

    try:
        if arguments.command == "refresh":
            refresh(arguments.pages)
        elif arguments.command == "pdf":
            print(f"The PDF is at {pdf.build()}")
        else:
            folder = conventions.ROOT / "_build" / "handouts"
            handouts.write_handouts(folder)
            print(f"The handouts are in {folder}")
    except RuntimeError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
