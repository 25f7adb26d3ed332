"""What the pymort library holds: an index to search, and what is known of the tables that are not what they seem.

After pymort changes, `python -m longevity.inputs.rates.catalogue` writes the index again.
"""

import csv
import html
import re
from collections import defaultdict
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from longevity.inputs.rates.not_included import not_included
from longevity.inputs.tabular.sheets import plain
from longevity.resources import package_file

SCALE = "Projection Scale"
MORTALITY = re.compile(r"Mortality|CSO|Life Table|Group Life")
INDEX = Path(__file__).with_name("catalogue.csv")

# Each reason follows "it holds". They come from the tables' own comments, or from their values.
_UNUSABLE = {
    "remarriage rates, not death rates": (950,),
    "adjustment factors, not death rates": (2835, 2855, 3139, 3140),
    "monthly rates per thousand for bands of ages, not yearly death rates": (1473, 1489),
    "rates by time since selection or disablement, with no ultimate rates": (1554, 2034, 2035, 2153),
    "numbers of people living, not death rates": (
        *(2718, 2745, 2746, 2755, 2756, 2759, 2760, 2763, 2764, 2817, 2827, 2829, 2831, 2914, 2915),
        *range(2921, 2927),
    ),
    "ungraduated rates that fall to nothing at the oldest ages": (2621, 2623),
    "a rate of 0.0005 at age 109, after 0.56 at 108, which must be a misprint": (2703,),
    "values about a tenth the size of those in its companions, soa:1441 to soa:1443, which must be a misprint": (1440,),
    "improvements by years since 2003, of up to 59%, not by calendar year": (2953,),
    "the exponents of a trend that slows over time, not yearly rates of improvement": (2963, 2964),
}
_CAUTIONS = {
    "is meant to be read at an age shifted by year of birth, and no such shift is made for you": (
        *(955, 2702, 2704, 2705, 31001),
    ),
    "has a rate at age 57 that is about a tenth of its neighbours": (646,),
    "has a rate at age 64 that is several times its neighbours": (895, 896),
}
SURVIVORS_BY_BIRTH = (1577, 1578)
ULTIMATE_BY_ENTRY_AGE = (3601, 3602, 3603, 3604)  # the rate filed under x is for the first age after selection at x


class CatalogueEntry(NamedTuple):
    """One table or scale in the published library.

    detail: what sets it apart from others of its name. keywords: the other words that describe it.
    """

    id: int
    name: str
    kind: str
    detail: str
    keywords: str

    @property
    def unusable(self) -> str:
        """What it holds, if that cannot be used."""
        if "Abridged" in self.name:
            return "the chances of dying within bands of five years, not rates for single ages"
        return next((reason for reason, ids in _UNUSABLE.items() if self.id in ids), "")

    @property
    def caution(self) -> str:
        return next((caution for caution, ids in _CAUTIONS.items() if self.id in ids), "")

    @property
    def note(self) -> str:
        notes = (self.detail, self.unusable and f"cannot be used: it holds {self.unusable}", self.caution)
        return "; ".join(filter(None, notes))


@cache
def catalogue() -> dict[int, CatalogueEntry]:
    """Every mortality table and improvement scale in the library, by its id."""
    with INDEX.open(encoding="utf-8", newline="") as file:
        _, *rows = csv.reader(file)
    return {int(number): CatalogueEntry(int(number), *rest) for number, *rest in rows}


def matching(words: str) -> list[CatalogueEntry]:
    """The entries that have all these words. Usable ones come first, led by those with the words in their names."""
    wanted = [plain(word) for word in words.split()]
    found = [e for e in catalogue().values() if all(word in f"{plain(e.name)} {e.keywords}" for word in wanted)]
    return sorted(found, key=lambda e: (bool(e.unusable), not all(word in plain(e.name) for word in wanted)))


def search_tables(words: str) -> pd.DataFrame:
    """The published tables and improvement scales whose name or description has all these words.

    The note tells apart tables of one name, and says why a table cannot be used. A well-known table that is not
    included, such as S3PMA, has a last row with no id, whose note says who publishes it and how to import it.
    """
    rows = [(f"soa:{entry.id}", entry.name, entry.kind, entry.note) for entry in matching(words)]
    rows += [("", each.name, "Not included", each.advice) for each in not_included(words)]
    return pd.DataFrame(rows, columns=["id", "name", "kind", "note"])


def survey() -> list[CatalogueEntry]:
    """The index, made afresh from the installed library."""
    by_name: dict[str, list[tuple[int, str, str, list[str]]]] = defaultdict(list)
    for path in package_file("pymort", "table_xml").glob("t*.xml"):
        with path.open("rb") as file:
            head = file.read(16_000).decode(errors="ignore")
        (name,), (kind,), descriptions = (
            [" ".join(html.unescape(text).split()).strip(" ,") for text in re.findall(rf"<{tag}[^>]*>([^<]*)", head)]
            for tag in ("TableName", "ContentType", "TableDescription")
        )
        if kind == SCALE or MORTALITY.search(kind):
            described = re.sub(r"M(in|ax)imum( \w+)? Age:? *\d+|Basis:", " ", " ".join(descriptions[:2]))
            words = [word.strip(".,:;") for word in described.split() if plain(word)]
            by_name[plain(name)].append((int(path.stem[1:]), name, kind, list(dict.fromkeys(words))))
    entries = []
    for namesakes in by_name.values():
        shared = set.intersection(*(set(map(plain, words)) for *_, words in namesakes))
        for number, name, kind, words in namesakes:
            detail = " ".join(word for word in words if plain(word) not in shared)
            twins = [f"soa:{other}" for other, *_, same in sorted(namesakes) if same == words and other < number]
            if twins:
                detail = f"{detail} (described in the same words as {twins[0]})".strip()
            keywords = sorted({plain(word) for word in words if plain(word) not in plain(name)})
            entries.append(CatalogueEntry(number, name, kind, detail, " ".join(keywords)))
    return sorted(entries)


if __name__ == "__main__":
    with INDEX.open("w", encoding="utf-8", newline="") as index:
        csv.writer(index, lineterminator="\n").writerows([CatalogueEntry._fields, *survey()])
