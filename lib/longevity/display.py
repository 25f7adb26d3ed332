"""How the library's objects show themselves in Jupyter.

The calculating layers hold no formatting or plotting code. They inherit these two verbs, which hand the
object to `longevity.report.views` when called. That is the only upward call in the library.
"""

from importlib import import_module
from typing import Any


class Shown:
    def plot(self, *args: Any, **options: Any) -> Any:
        """A chart of this object. It displays in a notebook, and its `figure` is a matplotlib figure."""
        return import_module("longevity.report.views").plot(self, *args, **options)

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        return import_module("longevity.report.views").view(self)._repr_mimebundle_()
