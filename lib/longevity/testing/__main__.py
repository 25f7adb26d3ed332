"""python -m longevity.testing FOLDER_OR_NOTEBOOK..."""

import sys
from pathlib import Path

from longevity.errors import InputError
from longevity.report.runner import NotebookError
from longevity.testing.storing import refresh


def main(arguments: list[str]) -> None:
    if not arguments:
        sys.exit(f"Name the notebooks to rerun and store: {__doc__}")
    for given in map(Path, arguments):
        for found in sorted(given.glob("*.ipynb")) if given.is_dir() else [given]:
            print(f"Refreshing {found}", flush=True)
            try:
                refresh(found)
            except (InputError, NotebookError) as error:
                sys.exit(f"{found} is left as it was. {error}")


if __name__ == "__main__":
    main(sys.argv[1:])
