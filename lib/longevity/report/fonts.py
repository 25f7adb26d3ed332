"""Fonts come from installed packages, so a report looks the same on every machine."""

from base64 import b64encode
from pathlib import Path

from longevity.resources import package_file

FAMILIES = ["Source Sans Pro", "IPAexGothic", "DejaVu Sans"]


def font_files() -> list[Path]:
    sans = [
        package_file("font_source_sans_pro", "files", f"SourceSansPro-{style}.ttf")
        for style in ("Regular", "Semibold", "It", "SemiboldIt")
    ]
    return [
        *sans,
        package_file("matplotlib_fontja", "fonts", "ipaexg.ttf"),
        package_file("matplotlib", "mpl-data", "fonts", "ttf", "DejaVuSans.ttf"),
    ]


def web_fonts() -> dict[int, str]:
    """The text font in base64, by weight, for embedding in HTML."""
    files = {400: "SourceSansPro-Regular.otf", 600: "SourceSansPro-Semibold.otf"}
    return {
        weight: b64encode(package_file("font_source_sans_pro", "files", name).read_bytes()).decode()
        for weight, name in files.items()
    }
