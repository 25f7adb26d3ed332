"""IAS 19-style longevity disclosure packs. docs/api.md lists the public names.

Names load on first use, so that importing the package, and `longevity --help`, stay quick.
"""

from importlib import import_module
from typing import Any

from longevity.errors import InputError
from longevity.version import __version__

_HOMES = {
    "load": "study.study",
    "Study": "study.study",
    "sample": "samples.examples",
    "sample_population": "samples.examples",
    "estimate": "study.top_down",
    "read_hmd": "inputs.populations.hmd",
    "search_tables": "inputs.rates.published",
    "Population": "mortality.population",
    "Model": "mortality.models",
    "fit": "mortality.fits",
    "Fit": "mortality.fits",
    "Projection": "mortality.projection",
    "LifeTable": "mortality.tables",
    "backtest": "mortality.backtests",
    "compare": "mortality.backtests",
    "model_report": "report.model_report",
    "build_pack": "report.build",
    "save_fit": "storage.fits",
    "load_fit": "storage.fits",
    "Pack": "report.pack",
    "Section": "report.blocks",
    "Heading": "report.blocks",
    "Text": "report.blocks",
    "Table": "report.blocks",
    "Chart": "report.charts",
}
__all__ = ["InputError", "__version__"]
__all__ += list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'longevity' has no attribute '{name}'")
    return getattr(import_module(f"longevity.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
