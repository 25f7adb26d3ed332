"""Finding one curve's terms and rates: a column for each curve (EIOPA), or a row for each date (Bank of England)."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pyarrow as pa

from longevity.errors import InputError, listing, suggestion
from longevity.files import Log
from longevity.findings import ADVICE, Kind
from longevity.inputs.settings.schema import CurveSpec
from longevity.inputs.tabular.addresses import cells_in
from longevity.inputs.tabular.cell_checks import check_cells
from longevity.inputs.tabular.headings import TableHeading, dates_named, header_top, read_heading, title_above, words
from longevity.inputs.tabular.lengths import PER_YEAR, length_in, years_in
from longevity.inputs.tabular.matching import words_apart
from longevity.inputs.tabular.numbers import parse_numbers, read_numbers
from longevity.inputs.tabular.series import FIGURES, LABELS, address_advice, label_dates, label_numbers, series_at
from longevity.inputs.tabular.sheets import Sheet, letter, plain

NEAR_DAYS = 7  # a curve this close to the valuation date is for it: markets close over weekends and holidays
_TERM_NAMES = (
    "term terms maturity maturities tenor tenors t time duration laufzeit restlaufzeit fälligkeit maturité échéance "
    "echeance durée looptijd plazo vencimiento scadenza durata prazo löptid løbetid 年限 期間 残存期間 残存年数"
)
_DATE_NAMES = ("date", "datum", "fecha", "data", "asofdate", "基準日", "日付")


@dataclass(frozen=True, eq=False)
class CurveQuotes:
    """A curve as its file gives it, with the terms in years.

    cells, places: where the rates are. label: the words over the rates themselves. title: those over the whole table.
    address: the rates' cells, as a spreadsheet shows them.
    bare: nothing said what unit the terms are in. by_date: the file has a row for each date.
    """

    terms: np.ndarray
    rates: np.ndarray
    cells: Sheet
    places: list[int]
    label: str
    title: str
    address: str
    bare: bool = False
    by_date: bool = False


def find_quotes(sheet: Sheet, spec: CurveSpec, today: date, log: Log) -> CurveQuotes:
    """The curve in the cells that `values` names or, without that key, the one that the sheet's headers point to."""
    if spec.values and spec.terms:
        series, rates = series_at(sheet, spec.values, spec.terms, "terms", small=True)
        terms, bare = _terms(series, LABELS, "", spec, log)
        _refuse_unread_terms(series, LABELS, terms, "Correct `terms`.")
        return CurveQuotes(terms, rates, series, [FIGURES], "", "", ", ".join(spec.values), bare)
    across = [] if spec.term_column else [i for i, row in enumerate(sheet.head) if _is_term_row(row)]
    if not across:
        return _terms_down(sheet, spec, today, log)
    in_years = [i for i in across if _per_year(next(filter(None, sheet.head[i]))) in (None, 1)]
    return _terms_across(sheet, (in_years or across)[0], spec, today, log)


def _per_year(header: str) -> float | None:
    """How many of the unit that a header names make a year."""
    named = {PER_YEAR[word] for word in words(header) if word in PER_YEAR}
    return named.pop() if len(named) == 1 else None


def _names_terms(cell: str) -> bool:
    """Whether a header is that of the terms, as "Maturity", "years:" and "TermYears" are."""
    known = {*_TERM_NAMES.split(), *(unit for unit in PER_YEAR if len(unit) > 3), "年"}
    padding = {"in", "en", "to", "residual", "remaining", *PER_YEAR}
    said = set(words(words_apart(cell)))
    joined = plain(cell) in (*known, "termyears", "maturityyears", "terminyears", "mainmenu")
    return joined or (bool(said & known) and said <= known | padding)


def _shared_words(cells: Sequence[str]) -> str | None:
    """What stands around every one of these terms, as SR does in SR_6M and SR_10Y. None unless all are alike."""
    if not all(map(years_in, cells)):
        return None
    around = {
        " ".join(word for word in re.findall(r"[^\W\d_]+", cell.casefold()) if word not in PER_YEAR)
        if _has_other_words(cell)
        else ""
        for cell in cells
    }
    return around.pop() if len(around) == 1 else None


def _has_other_words(label: str) -> bool:
    length = length_in(label)
    return bool(length and length.other_words)


def _advice(sheet: Sheet, today: date) -> str:
    """The end of a message that refuses a layout, which shows how to name the curve's cells."""

    def term_in(text: str) -> float | None:
        """A bare number counts only if it is a whole number of months, which a rate seldom is."""
        length = length_in(text)
        if length is None or length.per_year:
            return years_in(text)
        return length.number if length.number <= 1200 and abs(math.remainder(12 * length.number, 1)) < 0.05 else None

    return address_advice(sheet, term_in, today)


def _is_term_row(row: tuple[str, ...]) -> bool:
    """Whether a row is a header of terms, as in a file with a row for each date."""
    cells = [cell for cell in row if cell]
    if len(cells) < 3:
        return len(cells) == 2 and _shared_words(cells) == ""
    if (shared := _shared_words(cells[1:])) is not None:
        return not (shared and _names_terms(cells[0]))  # "Term, 1Y forward, 2Y forward" heads columns of curves
    named = _names_terms(cells[0]) or plain(cells[0]) in _DATE_NAMES
    figures = all(re.fullmatch(r"[\d.,]+", cell) and not re.fullmatch(r"(19|20)\d\d", cell) for cell in cells[1:])
    return named and figures


def _terms(labels: Sheet, column: int, header: str, spec: CurveSpec, log: Log) -> tuple[np.ndarray, bool]:
    """The terms in years, and whether their unit had to be assumed."""
    shown, given = _per_year(header), PER_YEAR.get(spec.term_unit or "")
    if shown and given and shown != given:
        log.warn(Kind.CONFLICT, labels.label, f"the terms are headed '{header}', but `term_unit` is {spec.term_unit}.")
    numbers, per_year = label_numbers(labels, column)
    terms = numbers / np.where(np.isnan(per_year), given or shown or 1, per_year)
    return terms, not (shown or given) and bool(np.isnan(per_year).all())


def _refuse_unread_terms(labels: Sheet, column: int, terms: np.ndarray, remedy: str) -> None:
    if (bad := np.isnan(terms)).any():
        raise InputError.at(
            Kind.INVALID,
            labels.rows(bad),
            f"the term must be a number, or a length such as 6M or 10Y, not {labels.examples(column, bad)}. {remedy}",
        )


def _day(days: list[date | None], quoted: np.ndarray, spec: CurveSpec, today: date, label: str, log: Log) -> date:
    """The date of the curve to read. `quoted` marks the rows that have rates, which a holiday's row does not."""
    day, held = spec.date or today, [day for day, has_rates in zip(days, quoted, strict=True) if day and has_rates]
    if not held:
        raise InputError.that(Kind.MISSING, label, "has no rates for any date. Check the file or sheet.")
    if day not in held:
        nearest = max((earlier for earlier in held if earlier < day), default=min(held))
        raise InputError.that(
            Kind.MISSING,
            label,
            f"has no curve for {day}. Set `date` to one that it has, from {min(held)} to {max(held)}, "
            f"such as `date: {nearest}`.",
        )
    if abs((day - today).days) > NEAR_DAYS:
        log.warn(Kind.STALE, label, f"the curve is for {day}, not for the valuation date.")
    return day


def _has_terms(body: Sheet, column: int) -> bool:
    return body.has_digits(column) or any(length_in(cells[column]) for cells in body.head[:1])


def _term_column(sheet: Sheet, spec: CurveSpec, today: date) -> tuple[int, int]:
    """The row and column of the terms' header."""
    for row, cells in enumerate(sheet.head):
        if len(set(cells) - {""}) < 2:
            continue
        if spec.term_column:
            places = TableHeading("", tuple((cell,) for cell in cells)).find(spec.term_column)
        else:
            places = [place for place, cell in enumerate(cells) if _names_terms(cell)]
            places.sort(key=lambda place: PER_YEAR.get(plain(cells[place]), 1) != 1)  # "Month" may be a date
        for place in places:
            if cells[place] and not re.match(r"\d", cells[place]) and _has_terms(sheet.below(row), place):
                return row, place
    raise InputError.that(
        Kind.LAYOUT,
        sheet.label,
        f"has no header row with {repr(spec.term_column) if spec.term_column else 'a term column'}. Give "
        f"columns term (in years) and rate, or set `term_column` to the header of the terms. {_advice(sheet, today)}",
    )


def _terms_down(sheet: Sheet, spec: CurveSpec, today: date, log: Log) -> CurveQuotes:
    """The curve in a sheet that has its terms down a column."""
    header, term = _term_column(sheet, spec, today)
    eiopa = plain(sheet.head[header][term]) == "mainmenu"  # it lists each curve's id and parameters above its rates
    last = header
    while not eiopa and last + 1 < len(sheet.head) and not any(re.match(r"\W*\d", c) for c in sheet.head[last + 1]):
        last += 1
    heading, body = read_heading(sheet, header_top(sheet, header), last), sheet.below(last)
    labels = [heading.label(place) for place in range(len(heading.stacks))]
    dated = next((place for place, cell in enumerate(sheet.head[header]) if plain(cell) in _DATE_NAMES), None)
    options = [p for p, label in enumerate(labels) if label and p not in (term, dated) and body.has_digits(p)]
    curves = [p for p in options if spec.column or not _names_terms(labels[p])]
    place = _rate_column(sheet, heading, curves, spec, today, exactly=eiopa)
    label = labels[place]

    texts = body.columns[term].to_pylist()
    has_term = ~np.isnan(parse_numbers(body, term, small=True)) | np.array(
        [_shared_words([text]) == "" for text in texts]
    )
    if eiopa:
        label += " " + re.sub(r"_(\d\d)_(\d\d)_(\d{4})", r" \3-\2-\1 ", body.row(0)[place])
        body = body.where(np.maximum.accumulate(has_term))
    else:
        before_footnotes = np.maximum.accumulate((has_term | body.filled(place))[::-1])[::-1]
        body = body.where(before_footnotes)
    days = [] if dated is None else label_dates(body.columns[dated].to_pylist(), sheet.label)
    if len(set(days)) > 1 and all(days) and len(set(texts)) < len(texts):  # several dates' curves, one under another
        quoted = ~np.isnan(parse_numbers(body, place, small=True))
        body = body.where(np.array(days) == _day(days, quoted, spec, today, sheet.label, log))
    elif len(set(days)) == 1 and days[0]:
        label += f" {days[0]}"
    body.check_width(labels)
    check_cells(body, [term])

    rivals = [labels[p] for p in options if p != place and _names_terms(labels[p]) and not _per_year(labels[p])]
    if rivals and not spec.term_column:
        log.warn(
            Kind.ASSUMED,
            sheet.label,
            f"the terms are from '{labels[term]}', not '{rivals[0]}'. {ADVICE}Confirm with `term_column`, as in "
            f"`term_column: {letter(term)}`.",
        )
    titled = re.search(r"\b(?:terms?|tenors?|maturit\w+)\W+(?:are )?in (?:months|days)", heading.title, re.IGNORECASE)
    over_terms = titled[0] if titled and not _per_year(labels[term]) else labels[term]
    terms, bare = _terms(body, term, over_terms, spec, log)
    if np.isnan(terms).any():
        _refuse_unread_terms(body, term, terms, _advice(sheet, today))
    above = title_above(sheet, header) if len(options) == 1 else heading.title
    rates = read_numbers(body, place, "the rate", small=True)
    return CurveQuotes(terms, rates, body, [place], label, above, cells_in(body, [place]), bare)


def _rate_column(
    sheet: Sheet, heading: TableHeading, options: list[int], spec: CurveSpec, today: date, exactly: bool = False
) -> int:
    """The one of `options` that the settings or the valuation date choose.

    With `exactly`, only a whole label matches, so that a country's code such as AT is not taken for column letters.
    """
    label = sheet.label
    if not options:
        raise InputError.that(
            Kind.MISSING, label, f"has no rates. Give columns term (in years) and rate. {_advice(sheet, today)}"
        )
    wanted, names = spec.column or spec.country, [heading.label(place) for place in options]
    if not wanted:
        chosen = [place for place in options if (spec.date or today) in dates_named(heading.label(place))] or options
    elif exactly or not spec.column:
        chosen = [place for place in options if plain(wanted) in map(plain, heading.stacks[place])]
    else:
        chosen = [place for place in heading.find(wanted) if place in options]
    if len(chosen) == 1:
        return chosen[0]
    if wanted and not chosen:
        raise InputError.at(
            Kind.MISSING,
            label,
            f"there is no one column {wanted!r}. {suggestion(wanted, names)} {_advice(sheet, today)}",
        )
    names = [heading.label(place) for place in chosen]
    if len(set(names)) < len(names):
        names = [] if exactly else [f"{letter(place)} (headed {heading.label(place)})" for place in chosen]
    choice = f"Set `column` (or `country`) to {listing(names, 60, 'or')}. " if names else ""
    raise InputError.at(Kind.AMBIGUOUS, label, f"there are several curves. {choice}{_advice(sheet, today)}")


def _terms_across(sheet: Sheet, header: int, spec: CurveSpec, today: date, log: Log) -> CurveQuotes:
    """The curve in a sheet that has its terms across the row `header`, and a row for each date or curve."""
    cells, body = sheet.head[header], sheet.below(header)
    first, *places = (place for place, cell in enumerate(cells) if cell)
    if years_in(cells[first]) and first > sheet.first_column:  # the dates have no header
        first, places = first - 1, [first, *places]
    names = body.columns[first].to_pylist()
    days = label_dates(names, sheet.label)
    if any(days):
        has_rates = np.any([~np.isnan(parse_numbers(body, place, small=True)) for place in places], axis=0)
        day = _day(days, has_rates, spec, today, sheet.label, log)
        rows, label = [row for row, held in enumerate(days) if held == day], ""
        if len({tuple(body.row(row)) for row in rows}) > 1:
            raise InputError.that(
                Kind.AMBIGUOUS,
                sheet.label,
                f"has several curves for {day}. Choose one with `where`, or remove the rest. " + _advice(sheet, today),
            )
        row = rows[0]
    else:
        options = np.flatnonzero(body.filled(places[-1])).tolist()
        rows_as_columns = TableHeading("", tuple((name,) for name in names))
        row = _rate_column(sheet, rows_as_columns, options, spec, today, exactly=True)
        label = names[row]

    pair = sheet.where(np.isin(np.arange(len(sheet)), [header, header + 1 + row]))
    rates = np.array([read_numbers(pair.below(0), place, "a rate", small=True)[0] for place in places])
    texts = [cells[place] for place in places]
    labels = replace(sheet, columns=[pa.array(texts)], numbers=sheet.numbers[[header] * len(texts)])
    terms, bare = _terms(labels, 0, cells[first], spec, log)
    label = f"{label} {_shared_words(texts) or ''}".strip()
    quoted = ~np.isnan(rates)
    gaps = ~quoted & np.maximum.accumulate(quoted) & np.maximum.accumulate(quoted[::-1])[::-1]
    if gaps.any():
        log.warn_that(
            Kind.APPROXIMATE,
            sheet.label,
            f"has no rate for term {listing(np.array(texts)[gaps])}, so it is interpolated.",
        )
    if spec.kind is None and any(text.endswith(" Mo") for text in texts) and texts[-1].endswith(" Yr"):
        label += " (laid out as the US Treasury's par yields)"
    title, address = title_above(sheet, header), cells_in(pair.below(0), places)
    return CurveQuotes(terms[quoted], rates[quoted], pair.below(0), places, label, title, address, bare, any(days))
