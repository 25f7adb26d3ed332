"""How the library's objects show themselves in Jupyter.

The calculating layers hold no formatting or plotting code. They hand the object to `longevity.report.views`, which
is the only upward call in the library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from longevity.report.charts import Chart


class Shown:
    """A base class for objects that Jupyter shows as a table or a chart."""

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        return import_module("longevity.report.views").view(self)._repr_mimebundle_()


def draw(thing: Shown, kind: str, **options: Any) -> "Chart":
    return import_module("longevity.report.views").plot(thing, kind, **options)
