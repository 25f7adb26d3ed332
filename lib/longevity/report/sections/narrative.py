"""The preparer's own narrative."""

from longevity.report.blocks import Section
from longevity.report.markdown import from_markdown
from longevity.report.pack import Pack


def supplied(pack: Pack, key: str) -> Section:
    """The preparer's own Markdown, with its headings below ours."""
    return Section(from_markdown(pack.study.scheme.narrative[key], f"narrative.{key}", least_level=3))
