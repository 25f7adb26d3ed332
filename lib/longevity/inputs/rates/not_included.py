"""Well-known tables and scales that cannot be shipped: who publishes each, and how to import one's own copy."""

import re
from typing import NamedTuple

CMI = "the Continuous Mortality Investigation (CMI) of the Institute and Faculty of Actuaries, under licence"
SOA = "the Society of Actuaries, at www.soa.org"
AS_TABLE = "`table: {file: rates.xlsx}`, with its `base_year`"
AS_SCALE = "`improvement: {file: improvements.xlsx}`"


class NotIncluded(NamedTuple):
    """A well-known table or scale that the library does not have.

    spellings: a pattern for its names, once they are in lower case and have spaces in place of punctuation.
    """

    name: str
    spellings: str
    publisher: str
    setting: str
    nearest: str = ""

    @property
    def advice(self) -> str:
        words = (
            f"{self.name} is not included. It is published by {self.publisher}. Save your own copy of the rates as a "
            f"workbook or CSV file, and import it in pack.yaml as {self.setting}."
        )
        return f"{words} The latest that is included is {self.nearest}." if self.nearest else words


NOT_INCLUDED = (
    *(
        NotIncluded(
            f"The SAPS S{series} series",
            rf"\b(saps ?s?|s){series}(\b|[pndi][mf][al]|series)|^saps$",
            CMI,
            AS_TABLE,
            "the S1 series, such as S1PMA",
        )
        for series in (2, 3, 4)
    ),
    NotIncluded(
        "The CMI Mortality Projections Model (CMI_20xx)",
        r"\bcmi ?([mf] )?(20[0-9x]{2}|[12][0-9]\b|model|core|(mortality )?(projection|improvement))|^cmi$",
        CMI,
        AS_SCALE,
    ),
    NotIncluded("Scale MP-2021", r"\b(scale ?)?mp ?(20)?21", SOA, AS_SCALE, "Scale MP-2020"),
    NotIncluded("Pub-2016", r"\bpub ?(g|s|t|ns)? ?h? ?(20)?16", SOA, AS_TABLE, "Pub-2010"),
)


def not_included(words: str) -> list[NotIncluded]:
    """The well-known tables and scales that the words name, among those that are not included.

    >>> [each.name for each in not_included("PubG.H-2016 with MP2021")]
    ['Scale MP-2021', 'Pub-2016']
    """
    spaced = " ".join(re.findall(r"[a-z0-9]+", words.casefold()))
    return [each for each in NOT_INCLUDED if re.search(each.spellings, spaced)]
