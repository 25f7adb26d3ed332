"""Loading a scheme from a notebook's parameters, in the forms in which papermill passes them."""

import ast
import re
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from longevity.errors import InputError, suggestion
from longevity.files import named_path
from longevity.findings import Kind

if TYPE_CHECKING:
    from longevity.study.study import Study


def from_parameters(
    pack_file: str | Path | int, changes: Mapping[str, Any] | str | None = None, **keys: Any
) -> "Study":
    """Load the study that a notebook's parameters describe.

    pack_file: the path of a pack.yaml. If it is empty, the simulated sample scheme is used.
    changes: settings to override, as for `Study.change`, or the same as YAML or JSON text.
    keys: further overrides, such as `discount_rate=0.045`. One that is None keeps its value in pack.yaml.

    A parameter that papermill has passed, but that the notebook does not declare, is refused.
    """
    from longevity.explore import load_overridden

    _refuse_undeclared()
    parameters = [(name, value) for name, value in keys.items() if value is not None]
    if changes not in (None, "", {}):
        parameters.append(("changes", changes))
    if pack_file in ("", None):
        from longevity.samples.examples import sample

        if not parameters:
            return sample()
        pack_file = str(sample().scheme.provenance.pack_file)
    path = named_path(pack_file)
    if not path.is_absolute() and not path.exists():
        raise InputError.sentence(
            Kind.MISSING,
            "`pack_file`",
            f"There is no {path}, starting from {Path.cwd()}. Correct `pack_file`. papermill starts in the current "
            "folder, not the notebook's, so give it -p pack_file or --cwd.",
        )
    return load_overridden(path, parameters)


def _refuse_undeclared() -> None:
    """papermill only warns of an unknown parameter. Its own cell comes straight after the one that sets pack_file."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    cells = iter(shell.user_ns.get("In", []) if shell else [])
    declared = next((names for names in map(assigned_names, cells) if "pack_file" in names), [])
    injected = next(cells, "")
    if not injected.startswith("# Parameters\n"):
        return
    for name in assigned_names(injected):
        if name not in declared and not name.startswith("PAPERMILL_"):
            others = " Any other setting of pack.yaml goes in `changes`." if "changes" in declared else ""
            raise InputError.sentence(
                Kind.INVALID, name, f"The notebook has no parameter '{name}'. {suggestion(name, declared)}{others}"
            )


def assigned_names(code: str) -> list[str]:
    """The variables that a cell sets. IPython's commands, such as `%matplotlib inline`, are passed over."""
    with suppress(SyntaxError):
        nodes = ast.walk(ast.parse(re.sub(r"(?m)^[%!].*", "", code)))
        return [node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)]
    return []
