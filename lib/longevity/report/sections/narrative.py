from collections.abc import Iterator

from longevity.report.blocks import Block, Heading
from longevity.report.markdown import from_markdown
from longevity.report.pack import Pack

TITLES = {
    "135": "Overview",
    "136": "Level of detail",
    "138": "Plans with different risks",
    "139": "The plan and its risks",
    "142": "The assets",
    "143": "Investment in the employer",
    "145": "Sensitivities",
    "146": "Matching assets to liabilities",
    "147": "Funding",
    "general": "Commentary",
}


def blocks(pack: Pack) -> Iterator[Block]:
    if pack.study.scheme.narrative:
        yield Heading("The preparer's narrative", tag="Supplied by the preparer")
    for key, text in sorted(pack.study.scheme.narrative.items()):
        yield Heading(TITLES.get(key, "Further information"), 2, f"IAS 19.{key}" * key.isdecimal())
        yield from from_markdown(text, f"narrative.{key}", least_level=3)
