"""Where files that come with packages are."""

from importlib.util import find_spec
from pathlib import Path

TEMPLATES_VARIABLE = "LONGEVITY_TEMPLATES"  # how a notebook's kernel learns of a firm's templates folder


def resource(*parts: str) -> Path:
    """The path of one of our notebooks or templates: in the installed package, or beside lib/ in a checkout."""
    package = Path(__file__).resolve().parent
    return (package if (package / "templates").is_dir() else package.parents[1]).joinpath(*parts)


def package_file(package: str, *parts: str) -> Path:
    """The path of a file inside another package, which is found without importing that package."""
    found = find_spec(package)
    assert found is not None and found.origin is not None
    return Path(found.origin).parent.joinpath(*parts)
