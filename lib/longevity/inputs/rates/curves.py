"""Spot curves: a column for each curve (plain files, EIOPA), or a row for each date (Bank of England)."""

import re
from datetime import date

import numpy as np

from longevity.errors import InputError, listing, suggestion
from longevity.files import Log
from longevity.inputs.rates.layouts import unit_of
from longevity.inputs.settings.schema import CurveSpec
from longevity.inputs.tabular.calendar import single_date
from longevity.inputs.tabular.numbers import parse_numbers, read_numbers
from longevity.inputs.tabular.sheets import Sheet, plain
from longevity.valuation.curves import Curve

_TERMS = {
    "term",
    "terms",
    "maturity",
    "year",
    "years",
    "tenor",
    "t",
    "time",
    "duration",
    "termyears",
    "maturityyears",
    "terminyears",
    "mainmenu",
}


def read_curve(sheet: Sheet, spec: CurveSpec, today: date, log: Log) -> Curve:
    across = next((i for i, row in enumerate(sheet.head) if _is_term_row(row)), None)
    terms, rates, unit, heading = _down(sheet, spec) if across is None else _across(sheet, across, spec, today, log)
    if re.search(r"forward|fwd", heading, re.IGNORECASE):
        raise InputError(f"{sheet.label} holds forward rates. Choose the sheet or column of spot rates.")
    if re.search(r"factor", heading, re.IGNORECASE):
        raise InputError(f"{sheet.label} holds discount factors. Give spot rates.")
    known = np.flatnonzero(~np.isnan(rates) & (terms != 0))
    if not len(known) or known[-1] - known[0] >= len(known):
        raise InputError(
            f"{sheet.label}: the chosen curve has {'gaps' if len(known) else 'no rates'}. Fill in, or remove, the "
            "terms with no rate."
        )
    order = known[np.argsort(terms[known])]
    terms, rates = terms[order], rates[order]
    if not (np.diff(terms, prepend=0) > 0).all() or terms[-1] > 200:
        raise InputError(
            f"{sheet.label}: the terms must be years from the valuation date, above 0 and up to 200, each given once."
        )
    missing = []
    if unit is None and np.abs(rates).max() > 0.2:
        missing.append(f"the rates reach {np.abs(rates).max():.3g}, so set `unit` to percent or fraction")
    if spec.compounding is None and (across is not None or "contin" in heading.casefold()):
        missing.append("set `compounding` to annual or continuous (the Bank of England's curves are continuous)")
    if missing:
        raise InputError(f"{sheet.label}: {'; and '.join(missing)}.")
    rates = rates / (unit or 1)
    if rates.min() < -0.2 or rates.max() > 1:
        raise InputError(f"{sheet.label}: the rates must be between -20% and 100%. Check the values and `unit`.")
    rates = np.expm1(rates) if spec.compounding == "continuous" else rates
    return Curve(tuple(terms.tolist()), tuple(rates.tolist()), spec.extrapolation, shift=spec.margin)  # type: ignore[arg-type]


def _is_term_row(row: tuple[str, ...]) -> bool:
    cells = [cell for cell in row if cell]
    return (
        len(cells) > 2
        and plain(cells[0]) in _TERMS | {"date"}
        and all(re.fullmatch(r"[\d.,]+", cell) for cell in cells[1:])
    )


def _down(sheet: Sheet, spec: CurveSpec) -> tuple[np.ndarray, np.ndarray, int | None, str]:
    header = next(
        (i for i, row in enumerate(sheet.head) if _TERMS & set(map(plain, row)) and sum(map(bool, row)) > 1), None
    )
    if header is None:
        raise InputError(f"{sheet.label} has no header row with a term column. Give columns term (in years) and rate.")
    cells, body = sheet.head[header], sheet.below(header)
    term = next(place for place, cell in enumerate(cells) if plain(cell) in _TERMS)
    options = {cell: place for place, cell in enumerate(cells) if cell and place != term and body.has_digits(place)}
    if not options:
        raise InputError(f"{sheet.label} has no rates. Give columns term (in years) and rate.")
    wanted = spec.column or spec.country
    chosen = [place for cell, place in options.items() if wanted is None or plain(cell) == plain(wanted)]
    if len(chosen) != 1:
        advice = (
            suggestion(wanted, list(options))
            if wanted
            else f"Set `column` (or `country`) to {listing(options, 60, 'or')}."
        )
        raise InputError(
            f"{sheet.label}: {f'there is no one column {wanted!r}' if wanted else 'there are several curves'}. {advice}"
        )
    if plain(cells[term]) == "mainmenu":  # EIOPA lists each curve's parameters above its rates
        body = body.where(np.maximum.accumulate(~np.isnan(parse_numbers(body, term, small=True))))
    body.check_width(cells)
    terms, rates = (
        read_numbers(body, term, "the term", small=True),
        read_numbers(body, chosen[0], "the rate", small=True),
    )
    if (bad := np.isnan(terms)).any():
        raise InputError(f"{body.rows(bad)}: the term is missing.")
    return terms, rates, unit_of(body, chosen, cells[chosen[0]], spec), cells[chosen[0]]


def _across(
    sheet: Sheet, header: int, spec: CurveSpec, today: date, log: Log
) -> tuple[np.ndarray, np.ndarray, int | None, str]:
    first, *places = (place for place, cell in enumerate(sheet.head[header]) if cell)
    rows = {}
    for place, text in enumerate(sheet.columns[first].to_pylist()):
        try:
            rows[single_date(text)] = place
        except ValueError:
            continue
    day = spec.date or today
    if day not in rows:
        held = (
            f"Set `date` to one that it has, from {min(rows)} to {max(rows)}"
            if rows
            else "Write its dates as year-month-day"
        )
        raise InputError(f"{sheet.label} has no curve for {day}. {held}.")
    if abs((day - today).days) > 7:
        log.warnings.append(f"{sheet.label}: the curve is for {day}, not for the valuation date.")
    pair = sheet.where(np.isin(np.arange(len(sheet)), [header, rows[day]]))
    terms, rates = np.array([read_numbers(pair, place, "a term or rate", small=True) for place in places]).T
    title = " ".join(cell for row in sheet.head[:header] for cell in row)
    return terms, rates, unit_of(pair.below(0), places, title, spec), title
