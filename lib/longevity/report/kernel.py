"""The IPython extension that our kernels load.

It lets a notebook import the modules beside it. It also carries an InputError's findings out of the kernel, from which
only an error's message would come back: they travel as an output that no viewer shows.
"""

import os
import sys
from typing import Any

from longevity.errors import InputError
from longevity.findings import Finding, Kind

MODULES_VARIABLE = "LONGEVITY_NOTEBOOK_FOLDER"
_MEDIA_TYPE = "application/vnd.longevity.findings+json"


def load_ipython_extension(shell: Any) -> None:
    if folder := os.environ.get(MODULES_VARIABLE):
        sys.path.append(folder)  # last, so that a stray random.py cannot stand in for the library of that name

    def send_findings(result: Any) -> None:
        if result and isinstance(result.error_in_exec, InputError):
            sent = [[each.kind, each.place, each.words, each.names_place] for each in result.error_in_exec.findings]
            shell.display_pub.publish({_MEDIA_TYPE: sent})

    shell.events.register("post_run_cell", send_findings)


def findings_sent(notebook: Any) -> list[Finding]:
    """The findings of the last InputError that a cell of this notebook raised."""
    sent: list[Any] = []
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            sent = output.get("data", {}).get(_MEDIA_TYPE, sent)
    return [Finding(Kind(kind), place, words, names_place) for kind, place, words, names_place in sent]
