"""Where the notebooks and templates are: inside the package when installed, beside lib/ in a checkout."""

from pathlib import Path


def resource(*parts: str) -> Path:
    package = Path(__file__).resolve().parent
    return (package if (package / "templates").is_dir() else package.parents[1]).joinpath(*parts)
