"""Finding a census's header in a sheet, and the column of each field."""

import difflib
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from longevity.errors import InputError, listing, suggestion
from longevity.files import Log
from longevity.findings import ADVICE, Finding, Kind, from_cells
from longevity.inputs.census.names import BRACKETS, ColumnNames, is_unit, known_codes, period_in, unit_in
from longevity.inputs.settings.schema import CensusSpec
from longevity.inputs.tabular.headings import read_heading, title_above
from longevity.inputs.tabular.matching import matching
from longevity.inputs.tabular.sheets import HEAD, Sheet, plain


@dataclass(frozen=True)
class Header:
    """A header of one row or several.

    last: the place of its last row in the sheet.
    cells: each column's name, with any unit from the row below in brackets.
    places: the column of each census field that is present.
    passed_over: the header of each optional field that seems to be present, but that nothing calls for.
    quote: gives a header's text for a warning. It marks the text if the header's rows seem to include a member.
    above: each column's upper labels. `carried` adds those that stand to its left, and may be meant to span it.
    """

    last: int
    rows: Sequence[tuple[str, ...]]
    cells: Sequence[str]
    places: dict[str, int]
    above: Sequence[Sequence[str]]
    carried: Sequence[Sequence[str]]
    title: str
    passed_over: dict[str, str]
    quote: Callable[[str], str] = from_cells


def names_columns(sheet: Sheet, spec: CensusSpec, tranches: Sequence[str]) -> bool:
    """Whether a sheet has a row that names several census fields."""
    return max(map(ColumnNames(spec, tranches).count, sheet.head)) >= 2


def chosen_rows(sheet: Sheet, spec: CensusSpec, tranches: Sequence[str]) -> tuple[Sheet, int]:
    """The sheet cut down to the table that `rows` points to, and the number of that table's first chosen row."""
    if spec.rows is None:
        return sheet, 0
    first, last = map(int, spec.rows.split("-"))
    if not ((sheet.numbers >= first) & (sheet.numbers <= last)).any():
        problem = f"there is nothing in rows {spec.rows}. Correct `{spec.section}.rows`."
        raise InputError.at(Kind.MISSING, sheet.label, problem)
    return _without_earlier_tables(sheet.where(sheet.numbers <= last), first, ColumnNames(spec, tranches)), first


def _without_earlier_tables(sheet: Sheet, first: int, names: ColumnNames) -> Sheet:
    """The sheet with its title, but without any tables that stand above the one that holds row `first`.

    That table's header is the nearest row above `first` that names several census fields.
    """
    end = int(np.searchsorted(sheet.numbers, first, "right"))
    searched = sorted({*range(min(end, HEAD)), *range(max(end - HEAD, 0), end)})
    rows = {place: sheet.row(place) for place in searched}
    headers = [place for place, row in rows.items() if names.count(row) >= 2]
    if not headers:
        return sheet
    earlier_members = [place for place in searched if headers[0] < place < headers[-1] and _has_figures(rows[place])]
    if not earlier_members:
        return sheet
    places = np.arange(len(sheet))
    return sheet.where((places < headers[0]) | (places > earlier_members[-1]))


def _has_figures(row: Sequence[str]) -> bool:
    return sum(map(bool, row)) > 1 and any(re.fullmatch(r"\W?[1-9][\d\W]*", cell) for cell in row)


def find_header(
    sheet: Sheet, spec: CensusSpec, tranches: Sequence[str], log: Log, called_for: Collection[str] = ()
) -> Header:
    """The census's header, with the column of each field. Doubtful and unused columns are reported to `log`.

    `called_for` names the optional fields that the settings need, which may then go by their other names.
    """
    names, head = ColumnNames(spec, tranches), sheet.head
    top, first, last, cells = _header_rows(sheet, names)
    above = [list(dict.fromkeys(row[place] for row in head[top:first] if row[place])) for place in range(len(cells))]
    stacks = read_heading(sheet, top, first).stacks
    carried = [[label for label in stack if label != cell] for stack, cell in zip(stacks, head[first], strict=True)]

    candidates: dict[str, list[int]] = {}
    for place, cell in enumerate(cells):
        cells[place], found = _stacked(cell, above[place], carried[place], candidates, names)
        if found:
            candidates.setdefault(found, []).append(place)
    places = {field: _one_column(sheet.label, field, found, cells, names, log) for field, found in candidates.items()}
    for cell in cells:
        if (meant := names.bare(cell)) and meant not in places:
            places[meant] = cells.index(cell)  # so that its cells are checked in the same run
            log.errors.append(_other_unit(sheet.label, cell, meant, names))
    for field, wanted in spec.headers.items():
        if field not in places:
            remedy = from_cells(suggestion(wanted, [cell for cell in cells if cell]))
            problem = f"{sheet.label} has no column '{from_cells(wanted)}'. {remedy}"
            log.errors.append(Finding.sentence(Kind.MISSING, sheet.label, problem))
    if not {*tranches, "service"} & set(places):
        called_for = {*called_for, "date_of_joining"}
    found_too, passed_over = _optional_places(sheet.label, cells, places.values(), names, called_for, log)
    places |= found_too
    unused = [cell for place, cell in enumerate(cells) if cell and place not in places.values()]
    wanted_too = {alias: field for alias, field in names.optional.spellings().items() if field in called_for}
    unexplained = [cell for cell in unused if cell not in passed_over.values()]
    quote: Callable[[str], str] = from_cells if _has_member(head[top : last + 1], places) else str
    _warn_of_unused(sheet.label, unexplained, wanted_too | names.known.spellings(), places, quote, log)
    # A short title that was split at a comma looks like labels over the first columns.
    stray = [label for field in ("id", "status", "sex") if field in places for label in above[places[field]]]
    title = "\n".join(filter(None, [title_above(sheet, top), " ".join(stray)]))
    return Header(last, head[top : last + 1], cells, places, above, carried, title, passed_over, quote)


def _header_rows(sheet: Sheet, names: ColumnNames) -> tuple[int, int, int, list[str]]:
    """The places of the header's top row, its main row and its last row, and each column's name.

    The main row is the first that names the most fields or, if none names any, the first of the fullest. Up to two
    rows beneath it may complete the names or give units, and up to two above it may hold upper labels.
    """
    head = sheet.head
    counts = [names.count(row) for row in head]
    if not any(counts):
        counts = [sum(map(bool, row)) for row in head]
    top = first = last = counts.index(max(counts))
    cells = list(head[first])
    while last + 1 < min(len(head), first + 3) and (longer := _continued(cells, head[last + 1], names)):
        cells, last = longer, last + 1
    while top > max(first - 2, 0) and sheet.delimiter != " " and _is_upper_row(head[top - 1], cells, names):
        top -= 1
    return top, first, last, cells


def _has_member(rows: Sequence[Sequence[str]], places: Mapping[str, int]) -> bool:
    """Whether one of a header's rows has a member's sex, age or date of birth where that column's name should be."""
    sexes = [row[places["sex"]] for row in rows if "sex" in places]
    ages = [row[places[field]] for row in rows for field in ("age", "date_of_birth") if field in places]
    return any(plain(cell) in known_codes("sex") for cell in sexes) or any(cell[:1].isdecimal() for cell in ages)


def _one_column(
    label: str, field: str, found: Sequence[int], cells: Sequence[str], names: ColumnNames, log: Log
) -> int:
    """The column of a field, among those that could be it.

    Any doubt is an error. The first column is then returned, so that its cells are checked in the same run.
    """
    headers, where = [cells[place] for place in found], f"`{names.section}.columns`"
    if field in names.headers or len(set(map(plain, headers))) == 1:
        closest = matching(names.headers.get(field, field), headers) or headers
        found = [place for place in found if cells[place] in closest]
    headers = [cells[place] for place in found]
    if len(found) > 1:
        keys = listing(dict.fromkeys(f"`{field}: {from_cells(repr(header))}`" for header in headers), last="or")
        remedy = f"Remove one, or choose under {where}: {keys}." if len(set(headers)) > 1 else "Remove or rename one."
        columns = from_cells(listing(map(repr, headers)))
        problem = f"the columns {columns} could {'both' if len(found) == 2 else 'all'} be {field}. {remedy}"
        log.error(Kind.AMBIGUOUS, label, problem)
    elif (rivals := names.known.fields(headers[0]) or names.optional.fields(headers[0]))[1:]:
        header = from_cells(repr(headers[0]))
        keys = listing((f"`{rival}: {header}`" for rival in rivals), last="or")
        problem = f"the column {header} could be {listing(map(repr, rivals), last='or')}. Choose under {where}: {keys}."
        log.error(Kind.AMBIGUOUS, label, problem)
    return found[0]


def _other_unit(label: str, cell: str, field: str, names: ColumnNames) -> Finding:
    """The error for a header such as "Age (months)", which names a field but has a bracket that changes it."""
    header = from_cells(repr(cell))
    remedy = f"Map it under `{names.section}.columns`, with any unit: `{field}: {{column: {header}, unit: ...}}`."
    if field in names.money and unit_in(cell):
        remedy = f"Under `{names.section}`, set `money_unit` to {unit_in(cell)}."
    return Finding(
        Kind.AMBIGUOUS,
        label,
        f"the column {header} may be {field}, but its brackets suggest another unit or date. "
        f"It must be in years or whole currency units, at the valuation date. {remedy}",
    )


def _optional_places(
    label: str, cells: Sequence[str], taken: Collection[int], names: ColumnNames, called_for: Collection[str], log: Log
) -> tuple[dict[str, int], dict[str, str]]:
    """The column of each optional field that is to be read, and the header of each that is not."""
    candidates: dict[str, list[int]] = {}
    for place, cell in enumerate(cells):
        if place not in taken and (field := names.optional_field(cell)):
            candidates.setdefault(field, []).append(place)
    places, passed_over = {}, {}
    for field, found in candidates.items():
        exact = [place for place in found if BRACKETS.sub("", cells[place]).strip(" -") == field]
        if field in called_for:
            chosen = exact or found
        elif field == "date_of_leaving":  # a date alone does not say that the pension is as at leaving
            chosen = []
        else:
            chosen = exact
        if chosen:
            places[field] = _one_column(label, field, chosen, cells, names, log)
        else:
            passed_over[field] = cells[found[0]]
    return places, passed_over


def _continued(cells: Sequence[str], row: Sequence[str], names: ColumnNames) -> list[str] | None:
    """The header with the row below it, if that gives units or the rest of its names."""
    longer, helps = [], False
    for cell, below in zip(cells, row, strict=True):
        joined = f"{cell} {below}".strip()
        if not below or below == cell:
            longer.append(cell)
        elif is_unit(below) and (names.field(cell) or not names.field(joined)):
            says_nothing = re.fullmatch("text|date|code|number", plain(below))
            longer.append(cell if says_nothing else f"{cell} ({below.strip('()[]（）')})")
            helps = True
        elif names.field(joined) or (names.field(below) and not names.field(cell)):
            longer.append(joined if names.field(joined) or period_in(cell) or "spouse" in plain(cell) else below)
            helps = True
        elif names.field(cell) or re.match(r"\W*\d", below):
            return None
        else:
            longer.append(joined)
    return longer if helps else None


def _is_upper_row(row: Sequence[str], cells: Sequence[str], names: ColumnNames) -> bool:
    """Whether a row is an upper header of short labels.

    A title differs in that it is alone in the first column, or has long text, a date or a colon.
    """
    labels = set(row) - {""}
    start = next(place for place, cell in enumerate(cells) if cell)
    if len(labels) == 1 and any(row[: start + 1]):
        return bool(names.field(f"{row[start]} {cells[start]}"))
    if re.search(r"\d,\d{3}(?!\d)", ",".join(row)):  # an amount in a title, split at its comma
        return False
    return not any(len(label.split()) > 4 or re.search(r":$|\d[-/. ]\w+[-/. ]\d", label) for label in labels)


def _stacked(
    cell: str, above: Sequence[str], carried: Sequence[str], taken: Collection[str], names: ColumnNames
) -> tuple[str, str | None]:
    """A column's name and field. "Spouse" over "Date of birth" is not the member's."""
    alone = names.field(cell)
    repeats = alone in taken or (alone in ("age", "date_of_birth") and bool({"age", "date_of_birth"} & set(taken)))
    for labels in (above, above[-1:], carried if repeats or not alone else []):
        joined = " ".join([*labels, cell]).strip()
        if labels and (found := names.field(joined)) and found != alone:
            return joined, found
    whole = " ".join(dict.fromkeys([*above, cell])).strip()
    if alone and not alone.startswith("spouse") and any(plain(label) in ("spouse", "spouses") for label in above):
        return whole, None
    if not alone and names.optional_field(cell) and not names.optional_field(whole):
        return cell, None
    return (cell, alone) if alone else (whole, None)


def _warn_of_unused(
    label: str,
    unused: Sequence[str],
    names: Mapping[str, str],
    places: Mapping[str, int],
    quote: Callable[[str], str],
    log: Log,
) -> None:
    absent = [name for name, field in names.items() if field not in places]
    for cell in unused:
        if near := difflib.get_close_matches(plain(cell), absent, 1, 0.85):
            log.warn(
                Kind.UNUSED,
                label,
                f"the column '{quote(cell)}' was not used. {ADVICE}If it is {names[near[0]]}, rename it or map it.",
            )
            unused = [other for other in unused if other != cell]
    if unused:
        shown = listing(map(repr, unused))
        if len(places) < 2:  # the supposed header may be a member's row
            shown = from_cells(shown)
        log.warn(Kind.UNUSED, label, f"columns not used: {quote(shown)}.")
