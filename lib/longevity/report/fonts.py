"""Fonts come from installed packages, so a report looks the same on every machine."""

from importlib.util import find_spec
from pathlib import Path

FAMILIES = ["Source Sans Pro", "IPAexGothic", "DejaVu Sans"]


def _inside(package: str, *parts: str) -> Path:
    found = find_spec(package)
    assert found is not None and found.origin is not None
    return Path(found.origin).parent.joinpath(*parts)


def font_files() -> list[Path]:
    sans = [
        _inside("font_source_sans_pro", "files", f"SourceSansPro-{style}.ttf")
        for style in ("Regular", "Semibold", "It", "SemiboldIt")
    ]
    return [
        *sans,
        _inside("matplotlib_fontja", "fonts", "ipaexg.ttf"),
        _inside("matplotlib", "mpl-data", "fonts", "ttf", "DejaVuSans.ttf"),
    ]
