"""Finding a table of rates in a publisher's sheet: its header, its ages, and the rows for one sex."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np
import pyarrow as pa

from longevity.errors import InputError, listing
from longevity.findings import Kind
from longevity.inputs.census.names import known_codes
from longevity.inputs.rates import labels
from longevity.inputs.settings.schema import TableSpec
from longevity.inputs.tabular.cell_checks import check_cells
from longevity.inputs.tabular.headings import TableHeading, header_top, read_heading
from longevity.inputs.tabular.lengths import age_in, is_part_of_year
from longevity.inputs.tabular.phrases import sex_named
from longevity.inputs.tabular.sheets import Sheet, matches, plain

_DEEPEST = 6  # rows in a header
_FIGURE = r"^[-+−(]?[\d.,' ]*\d[\d.,' ]*([eE][-+]?\d+)?\s*[%)]?$"


@dataclass(frozen=True)
class FoundTable:
    """Where a table's header, ages and years are in its sheet.

    header: its rows as written, with no label carried rightwards.
    ages: the columns of ages, one for each block.
    years: the year at the head of each column, in a wide table.
    """

    heading: TableHeading
    header: Sequence[Sequence[str]]
    body: Sheet
    ages: list[int]
    years: dict[int, int]

    def age_column(self, column: int) -> int:
        """The column of ages that goes with a column of rates, which is the nearest to its left."""
        return max((place for place in self.ages if place < column), default=self.ages[0])

    def columns_named(self, name: str, key: str) -> list[int]:
        if places := self.heading.find(name):
            return places
        names = [repr(self.heading.label(place)) for place, stack in enumerate(self.heading.stacks) if stack]
        raise InputError.that(
            Kind.MISSING,
            self.body.label,
            f"has no column '{name}'. Set `{key}` to {listing([*names[:20], 'a letter'], 21, 'or')}.",
        )


def is_figure(cell: str) -> bool:
    return bool(re.fullmatch(_FIGURE, cell))


def has_figure(sheet: Sheet, columns: Sequence[int]) -> np.ndarray:
    return np.any([matches(sheet.columns[place], _FIGURE) for place in columns], axis=0)


def find_table(sheet: Sheet, spec: TableSpec) -> FoundTable:
    """The first table of rates in the sheet or, if `rows` is set, the one in those rows."""
    found = _first_table(sheet, spec)
    if found is None:
        missing = f"column '{spec.age_column}' with ages in it" if spec.age_column else "header row with an age column"
        remedy = "Set `age_column` to the header or the letter of the column of whole ages, such as A."
        raise InputError.that(Kind.LAYOUT, sheet.label, f"has no {missing}. {remedy}")
    if spec.rows is None:
        return found
    first, last = map(int, spec.rows.split("-"))
    # A table lower in the sheet may have a header of its own, after the last figures of the one before.
    body = found.body
    earlier = body.numbers[has_figure(body, found.ages) & (body.numbers < first)]
    own = _first_table(sheet.where(sheet.numbers > earlier[-1]), spec) if len(earlier) else None
    if own and own.body.numbers[0] <= last:
        found = own
    body = found.body.where(found.body.numbers <= last)
    headings = ~has_figure(body, range(len(body.columns)))  # they may say whose rates these are
    body = body.where((body.numbers >= first) | headings)
    if not has_figure(body, range(len(body.columns))).any():
        raise InputError.that(Kind.MISSING, sheet.label, f"has no rates in rows {first} to {last}. Correct `rows`.")
    return replace(found, body=body)


def _first_table(sheet: Sheet, spec: TableSpec) -> FoundTable | None:
    """The first table in the sheet. Its figures start in the first row with an age beneath a header for ages."""
    head, left = sheet.head, sheet.first_column
    # The table site's export describes its axes, "Age" among them, above the real header.
    exported = next((row for row, cells in enumerate(head) if plain(cells[left]) == "rowcolumn"), None)
    if exported is not None:
        return _exported_table(sheet, exported, spec)
    for start, cells in enumerate(head):
        if _has_ages_across(cells[left:]) and (turned := _turned(sheet, start)):
            return turned
        aged = [place for place, cell in enumerate(cells) if _is_first_age(cell, head[start + 1 :], place)]
        aged += [place for place, cell in enumerate(cells) if is_part_of_year(cell)]
        if aged and not _numbers_columns(cells) and (found := _table_starting_at(sheet, start, sorted(aged), spec)):
            return found
    return None


def _exported_table(sheet: Sheet, header: int, spec: TableSpec) -> FoundTable:
    """The table in a file from the Society of Actuaries' table site, whose header starts "Row\\Column"."""
    cells, body, left = sheet.head[header], sheet.below(header), sheet.first_column
    years = _years_across(cells)
    several = any(plain(cell) == "table" for cell in body.columns[left].to_pylist())
    if not (spec.rows or spec.column) and (several or (sum(map(bool, cells)) > 2 and not years)):
        raise InputError.that(
            Kind.AMBIGUOUS,
            sheet.label,
            "is a select table, or several tables. Use its soa: id as `name`, or set `rows` to the first and last rows "
            "of the ultimate rates, as in 130-230.",
        )
    heading = TableHeading(" ".join(sheet.head[0]) if header else "", read_heading(sheet, header).stacks)
    return FoundTable(heading, [cells], body, [left], years)


def _is_first_age(cell: str, below: Sequence[Sequence[str]], place: int) -> bool:
    """Whether a cell is an age. One with unknown words, such as "65 vuotta", needs the next age beneath it."""
    age = age_in(cell, expected=True)
    if age is None or age_in(cell) is not None:
        return age is not None
    return bool(below) and age_in(below[0][place], expected=True) == age + 1


def _table_starting_at(sheet: Sheet, start: int, aged: list[int], spec: TableSpec) -> FoundTable | None:
    """The table whose figures start in row `start`, if there is a header above. `aged` are that row's ages' columns."""
    head, above = sheet.head, range(start - 1, max(start - _DEEPEST, 0) - 1, -1)
    wide = next((row for row in above if _years_across(head[row])), None)
    years = {} if wide is None else _years_across(head[wide])
    named = [(row, place) for row in above for place in aged if labels.is_age_header(head[row][place])]
    if not named:
        named = [(row, place) for row in above for place in aged if labels.mentions_age(head[row][place])]
        named = [(row, place) for row, place in named if len(set(head[row]) - {""}) > 1 or row < start - 1]
    rows = [row for row, _ in named if len(set(head[row]) - {""}) > 1] or [row for row, _ in named[:1]]
    if wide is not None:
        rows.append(wide)
    worded = [place for place in aged if re.search(r"[^\W\d]", head[start][place])]
    worded = [place for place in worded if age_in(head[start][place], expected=True) == age_in(head[start][place])]
    if not rows and start and worded and sum(map(bool, head[start])) > 1:  # "65 years" needs no header
        rows, named = [start - 1], [(start - 1, place) for place in worded]
    if not rows and not spec.age_column:
        return None
    top, last = min(rows, default=start - 1), start - 1
    if sheet.delimiter == " ":
        top = last = max(rows, default=last)
    highest = header_top(sheet, top)
    while top > max(highest, 0) and not _states_a_fact(head[top - 1][sheet.first_column :]):
        top -= 1
    for row in range(last, max(rows, default=top), -1):
        if any(is_figure(cell) for cell in head[row]) and not _numbers_columns(head[row]):
            last = row - 1  # figures whose age cannot be read are not part of the header
    while last > max(rows, default=top) and not any(head[last][sheet.first_column + 1 :]):
        last -= 1  # the heading of the first section, such as "Males"
    heading = read_heading(sheet, top, last) if start else TableHeading("", ((),) * len(sheet.columns))
    ages = sorted({place for _, place in named})
    if spec.age_column:
        ages = [place for place in heading.find(spec.age_column) if place in aged]
    elif not ages and years:
        ages = [place for place in aged if place not in years and place < min(years)][-1:]
    return FoundTable(heading, head[max(top, 0) : last + 1], sheet.below(last), ages, years) if ages else None


def _states_a_fact(row: Sequence[str]) -> bool:
    """Whether a row is a line of the title in two cells, such as "Radix, 100000", and not an upper header."""
    figures = [cell for cell in row if is_figure(cell) and not labels.year_in(cell)]
    return bool(figures) or row[0].endswith(":")


def _numbers_columns(row: Sequence[str]) -> bool:
    """Whether a row only numbers the columns 1, 2, 3 and so on, as some publishers' headers do."""
    cells = [cell.strip("()") for cell in row if cell]
    return len(cells) > 2 and cells == [str(number + 1) for number in range(len(cells))]


def _years_across(row: Sequence[str]) -> dict[int, int]:
    """The year at the head of each column, if the row is a header of years. Otherwise it is empty."""
    years = {place: year for place, cell in enumerate(row) if (year := labels.year_in(cell))}
    others = [cell for place, cell in enumerate(row) if cell and place not in years and not labels.is_age_header(cell)]
    is_header = len(others) <= max(2, len(years) // 4) and not any(is_figure(cell) for cell in others)
    return years if len(set(years.values())) >= 2 and is_header else {}


def _has_ages_across(row: Sequence[str]) -> bool:
    ages = [age_in(cell) for cell in row[1:] if cell]
    first = ages[0] if len(ages) > 2 and age_in(row[0]) is None else None
    return first is not None and ages == list(range(first, first + len(ages)))


def _turned(sheet: Sheet, header: int) -> FoundTable | None:
    """A table with ages across and years down, turned to have its ages down."""
    body, left = sheet.below(header), sheet.first_column
    body = body.where(has_figure(body, range(left + 1, len(body.columns))))
    years = [labels.year_in(text) for text in body.columns[left].to_pylist()]
    if not years or None in years:
        return None
    rows = [sheet.row(header), *zip(*(column.to_pylist() for column in body.columns), strict=True)]
    turned = replace(
        body,
        label=f"{sheet.label} (turned, so that each row is one of its columns)",
        columns=[pa.array(row[left + 1 :], pa.string()) for row in rows],
        numbers=np.arange(left + 2, len(rows[0]) + 1),
    )
    cells = [row[left] for row in rows]
    heading = TableHeading(read_heading(sheet, header).title, tuple((cell,) for cell in cells))
    return FoundTable(heading, [cells], turned, [0], {place: year for place, year in enumerate(years, 1) if year})


def filled_down(body: Sheet, column: int) -> list[str]:
    """A column's cells. If it is mostly blank, each value stands for the rows beneath it too."""
    texts = body.columns[column].to_pylist()
    if 2 * body.filled(column).sum() >= len(texts):
        return texts
    return list(accumulate(texts, lambda above, text: text or above))


def title_sex(title: str) -> str | None:
    """The sex in the nearest line of the title that names one."""
    return next((sex for line in reversed(title.splitlines()) if (sex := sex_named(line))), None)


def rows_for(found: FoundTable, sex: str, spec: TableSpec) -> tuple[Sheet, str | None]:
    """The rows for this sex, by a column of sexes or by headings between the rows; and the sex they are said to be."""
    body = found.body
    for place, stack in enumerate(found.heading.stacks):
        if stack and labels.is_sex_header(stack[-1]):
            texts = filled_down(body, place)
            codes = {text: known_codes("sex").get(plain(text)) or sex_named(text) for text in dict.fromkeys(texts)}
            if spec.where and len(codes) == 1:
                return body, codes[texts[0]]
            if sex not in codes.values():
                raise InputError.that(
                    Kind.WHICH_SEX,
                    body.label,
                    f"has no rates for this sex. Choose the {sex} rows with "
                    f"`where: {{{stack[-1]}: ...}}`, from {listing([repr(text) for text in codes if text], 8, 'or')}.",
                )
            return body.where(np.array([codes[text] == sex for text in texts], bool)), sex
    sections = np.full(len(body), title_sex(found.heading.title), object)
    figures = has_figure(body, range(len(body.columns)))
    for row in np.flatnonzero(~figures):
        if figures[row:].any() and (named := sex_named(" ".join(body.row(int(row))))):
            sections[row:] = named
    sexes = set(sections[figures])
    if len(sexes) > 1 and sex in sexes:
        return body.where(sections == sex), sex
    return body, sexes.pop() if len(sexes) == 1 else None


def aged_rows(body: Sheet, column: int, values: Sequence[int]) -> tuple[Sheet, np.ndarray]:
    """The rows that have an age, and their ages.

    Headings and notes have no figures in the `values` columns, and are left out. Any other row needs a whole age.
    """
    texts = body.columns[column].to_pylist()
    figures = has_figure(body, values)
    read = [age_in(text, expected=bool(has_rate)) for text, has_rate in zip(texts, figures, strict=True)]
    ages = np.array([-1 if age is None else age for age in read], int)
    keep = (ages >= 0) | figures
    if len(values) > 1:  # the years of a wide table may be repeated, under a heading or on a new page
        for row in np.flatnonzero(keep & (ages < 0)):
            keep[row] = not _years_across(body.row(int(row)))
    infancy = [row for row, text in enumerate(texts[:20]) if is_part_of_year(text)]
    if infancy and 0 in ages[infancy[-1] :]:  # the first year by weeks and months, and then as a whole
        keep[: infancy[-1] + np.argmax(ages[infancy[-1] :] == 0)] = False
    if (bad := (ages < 0) & keep).any():
        raise InputError.at(
            Kind.LAYOUT,
            body.rows(bad),
            f"the age must be a single whole age, not {body.examples(column, bad)}. If that row is not "
            "part of the table, set `rows` to the table's first and last rows, as in 5-105.",
        )
    check_cells(body.where(keep), [column])
    return body.where(keep), ages[keep]
