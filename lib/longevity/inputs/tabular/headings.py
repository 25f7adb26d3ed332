"""What stands above a table's figures: its title, a header of several rows, and what their words say."""

import re
from dataclasses import dataclass
from datetime import date

from longevity.inputs.tabular.calendar import MONTHS
from longevity.inputs.tabular.matching import spelling
from longevity.inputs.tabular.sheets import Sheet, place_of_letter, plain

_MONTHS = [name[:3] for name in MONTHS]
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*\.?"
_DAY, _YEAR = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<year>(?:19|20)\d\d)"
_DATES = (
    rf"{_YEAR}[-/.年](?P<month>\d\d?)[-/.月]{_DAY}",
    rf"{_DAY}[ -]{_MONTH}[ ,-]+{_YEAR}",
    rf"{_MONTH} {_DAY},? {_YEAR}",
    rf"{_DAY}[-/.](?P<month>\d\d?)[-/.]{_YEAR}",
    rf"(?P<month>\d\d?)/{_DAY}/{_YEAR}",
)


@dataclass(frozen=True)
class TableHeading:
    """The title and the header of a table.

    title: the text above the header, a line for each row.
    stacks: each column's labels from the top down, such as ("Males", "qx").
    """

    title: str
    stacks: tuple[tuple[str, ...], ...]

    def label(self, place: int) -> str:
        """All of a column's labels as one text, such as "Males qx"."""
        return " ".join(self.stacks[place])

    def find(self, name: str) -> list[int]:
        """The columns that a key names: by all their labels, by one, by capital letter, or by some of their words."""
        places = range(len(self.stacks))
        return (
            [place for place in places if spelling(self.label(place)) == spelling(name)]
            or [place for place in places if plain(name) in map(plain, (self.label(place), *self.stacks[place][-1:]))]
            or [place for place in places if place == place_of_letter(name)]
            or [place for place in places if words(name) and set(words(name)) <= set(words(self.label(place)))]
        )


def read_heading(sheet: Sheet, first: int, last: int | None = None) -> TableHeading:
    """The header in rows `first` to `last` of `sheet.head`, under its title.

    A label in an upper row is carried rightwards, as if merged, until the next label in its row or a higher one.
    """
    rows = sheet.head[first : (first if last is None else last) + 1]
    stacks, carried = [], [""] * len(rows)
    for cells in zip(*rows, strict=True):
        changed = next((level for level, cell in enumerate(cells) if cell and cell != carried[level]), len(rows))
        carried = [*carried[:changed], *cells[changed:]]
        carried[-1] = cells[-1]
        labels = (" ".join(label.split()) for label in carried if label and any(cells))
        stacks.append(tuple(dict.fromkeys(labels)))
    return TableHeading(title_above(sheet, first), tuple(stacks))


def header_top(sheet: Sheet, header: int) -> int:
    """The first row of a header that ends in row `header`. An upper row has several labels, and a title has one."""
    top = header
    while top > max(header - 3, 0) and sheet.delimiter != " " and len(set(sheet.head[top - 1]) - {""}) > 1:
        top -= 1
    return top


def title_above(sheet: Sheet, row: int) -> str:
    """The text above a row of `sheet.head`, with a line for each row and a tab between its cells."""
    return "\n".join("\t".join(dict.fromkeys(filter(None, cells))) for cells in sheet.head[:row])


def words(text: str) -> list[str]:
    """The words of a header or title, each in its `plain` form."""
    return [word for word in map(plain, re.split(r"[\s_;:,()/\[\]]+", spelling(text))) if word]


def dates_named(text: str) -> set[date]:
    """Every date that the text could mean: 03/04/2025 gives two.

    >>> dates_named("Members as at 31st March 2025")
    {datetime.date(2025, 3, 31)}
    """
    dates = set()
    for pattern in _DATES:
        for found in re.finditer(rf"(?<!\d){pattern}(?!\d)", spelling(text)):
            month = int(found["month"]) if found["month"].isdigit() else _MONTHS.index(found["month"]) + 1
            try:
                dates.add(date(int(found["year"]), month, int(found["day"])))
            except ValueError:
                continue  # the day and the month are the other way round
    return dates
