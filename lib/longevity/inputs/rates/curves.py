"""What a published curve's figures mean, and the annual spot rates that follow from them."""

import re
from collections.abc import Iterable, Mapping
from datetime import date

import numpy as np

from longevity.core.valuation.curves import Curve
from longevity.errors import InputError, listing
from longevity.files import Log
from longevity.findings import ADVICE, Kind
from longevity.inputs.rates.curve_layouts import NEAR_DAYS, CurveQuotes, find_quotes
from longevity.inputs.rates.labels import unit_name
from longevity.inputs.settings.schema import UNITS, CurveSpec
from longevity.inputs.tabular.addresses import input_record
from longevity.inputs.tabular.headings import dates_named
from longevity.inputs.tabular.numbers import has_percent, parse_numbers, partly_formatted
from longevity.inputs.tabular.phrases import COMPOUNDINGS, CURVE_KINDS, MEASURES, meanings, rate_unit, without_names
from longevity.inputs.tabular.sheets import Sheet

_TIMES_A_YEAR = {"annual": 1, "semi-annual": 2, "quarterly": 4, "monthly": 12}
_NOMINAL_UNLESS_SAID = {"nominal": r"\brfr\b|risk free|\bdiscount"}


def read_curve(sheet: Sheet, spec: CurveSpec, today: date, log: Log, use: str = "nominal") -> Curve:
    """Reads a curve, and converts it to annual spot rates.

    `use` is what the rates are needed as: "nominal" rates to discount with, or "inflation".
    """
    quotes = find_quotes(sheet, spec, today, log)
    titled_factors = "discount factor" in quotes.title.casefold() and ((quotes.rates > 0.5) & (quotes.rates <= 1)).any()
    if titled_factors or re.search(r"factors?\b", " ".join(_descriptions(quotes)[: 1 + quotes.by_date])):
        raise InputError.that(Kind.INVALID, sheet.label, "holds discount factors. Give spot rates.")
    kind = _kind(quotes, spec, log)
    terms, rates = _in_order(quotes, log)
    unit, compounding = _unit(quotes, spec, log), _compounding(quotes, spec, log)
    missing = []
    if unit is None and np.abs(rates).max() > 0.2:
        missing.append(f"the rates reach {np.abs(rates).max():.3g}, so set `unit` to percent or fraction")
    if compounding is None:
        missing.append(
            "set `compounding` to annual, semi-annual or continuous (the Bank of England's curves are continuous, and "
            "the US Treasury's semi-annual)"
        )
    if missing or compounding is None:
        raise InputError.at(Kind.MISSING, sheet.label, f"{'; and '.join(missing)}.")
    rates = rates / (unit or 1)
    if rates.min() < -0.2 or rates.max() > 1:
        raise InputError.at(
            Kind.INVALID, sheet.label, "the rates must be between -20% and 100%. Check the values and `unit`."
        )
    _check_measure(quotes, spec, use, log)
    _check_date(quotes, spec, today, log)
    signed = any(has_percent(quotes.cells, place).any() for place in quotes.places)
    written = "percent" if signed else unit_name(unit or 1)
    contents = "Yield curve" if use == "nominal" else "Inflation curve"
    log.inputs.append(
        input_record(contents, sheet, quotes.address, written, f"{kind} rates, {compounding} compounding")
    )
    if kind == "par":
        terms, rates = _from_par(terms, rates, compounding, sheet.label)
    elif kind == "spot":
        rates = rates if compounding == "annual" else np.expm1(_continuous(rates, compounding))
    else:
        rates = _from_forward(terms, _continuous(rates, compounding), kind == "instantaneous forward")
    return Curve(tuple(terms.tolist()), tuple(rates.tolist()), spec.extrapolation, shift=spec.margin)  # type: ignore[arg-type]


def _in_order(quotes: CurveQuotes, log: Log) -> tuple[np.ndarray, np.ndarray]:
    """The terms that have a rate, from the shortest, and their rates."""
    label = quotes.cells.label
    known = np.flatnonzero(~np.isnan(quotes.rates) & (quotes.terms != 0))
    if not len(known) or known[-1] - known[0] >= len(known):
        raise InputError.at(
            Kind.MISSING,
            label,
            f"the chosen curve has {'gaps' if len(known) else 'no rates'}. Fill in, or remove, the terms with no rate.",
        )
    order = known[np.argsort(quotes.terms[known])]
    terms = quotes.terms[order]
    if not (np.diff(terms, prepend=0) > 0).all() or terms[-1] > 200:
        raise InputError.at(
            Kind.INVALID,
            label,
            "the terms must be years from the valuation date, above 0 and up to 200, each given once. If "
            "they are months or days, set `term_unit`. If there are several curves, choose one with `where`.",
        )
    long = terms[terms >= 12]
    in_dozens = (long % 12 == 0).all() or (12 in long and (long % 3 == 0).all())
    if quotes.bare and len(long) > 1 and in_dozens:
        log.warn(
            Kind.ASSUMED,
            label,
            f"the terms ({listing([f'{term:g}' for term in terms], 6)}) look like months, and are read as "
            f"years. {ADVICE}Set `term_unit` to months or years.",
        )
    return terms, quotes.rates[order]


# What the words around the figures say


def _said(phrases: Mapping[str, str], texts: Iterable[str]) -> str | None:
    """The meaning in the first text that has any, unless it has several."""
    for text in texts:
        found = meanings(phrases, text)
        if found == ["real", "inflation"]:  # real rates often name their index
            return "real"
        if found:
            return found[0] if len(found) == 1 else None
    return None


def _descriptions(quotes: CurveQuotes) -> list[str]:
    """The texts that describe the rates, nearest first: their header, the title, and the sheet's and file's names."""
    file, _, sheet = quotes.cells.label.partition(" [")
    return [without_names(text) for text in (quotes.label, quotes.title, sheet, file.rpartition("/")[2])]


def _kind(quotes: CurveQuotes, spec: CurveSpec, log: Log) -> str:
    """Whether the rates are spot, par or forward. Only the setting `kind` converts them: a title draws a warning."""
    label, said = quotes.cells.label, _said(CURVE_KINDS, _descriptions(quotes))
    if spec.kind is not None:
        if said and spec.kind != "spot" and said not in spec.kind:
            log.warn_that(
                Kind.CONFLICT, label, f"is described as {said} rates, but `kind` is {spec.kind}. {ADVICE}Check `kind`."
            )
        instantaneous = spec.kind == "forward" and "instantaneous" in " ".join(_descriptions(quotes)[:2])
        return "instantaneous forward" if instantaneous else spec.kind
    if _said(CURVE_KINDS, _descriptions(quotes)[: 1 + quotes.by_date]) == "forward":
        raise InputError.that(
            Kind.CONFLICT,
            label,
            "holds forward rates. Choose the sheet or column of spot rates, or set `kind: forward` to convert them.",
        )
    if said in ("par", "forward"):
        log.warn_that(
            Kind.ASSUMED,
            label,
            f"seems to hold {said} rates, and they are used as spot rates. {ADVICE}Set `kind: {said}` to "
            "convert them, or `kind: spot` if that is what they are.",
        )
    return "spot"


def _unit(quotes: CurveQuotes, spec: CurveSpec, log: Log) -> int | None:
    """What to divide by, if it is declared or shown. Cells with a % sign are already fractions."""
    cells = quotes.cells
    quoted = [has_percent(cells, p)[~np.isnan(parse_numbers(cells, p, small=True))] for p in quotes.places]
    if (signs := np.concatenate(quoted)).any():
        unit_said = spec.unit not in (None, "fraction") or rate_unit(f"{quotes.label}\n{quotes.title}")
        fractions = not unit_said and np.nanmax(np.abs(quotes.rates)) <= 0.2 and partly_formatted(cells, quotes.places)
        if not signs.all() and not fractions:
            raise InputError.at(
                Kind.AMBIGUOUS, cells.label, "only some of the rates have % signs. Write all the rates one way."
            )
        return 1
    in_header, in_title = rate_unit(quotes.label), rate_unit(quotes.title)
    shown = in_header or in_title
    if spec.unit:
        if shown and shown != UNITS[spec.unit] and np.nanmax(np.abs(quotes.rates)) > 0.1:
            log.warn(
                Kind.CONFLICT, cells.label, f"its heading gives the rates per {shown:,}, but `unit` is {spec.unit}."
            )
        return UNITS[spec.unit]
    if shown and not in_header and np.nanmax(np.abs(quotes.rates)) < 0.1:
        log.warn(
            Kind.ASSUMED,
            cells.label,
            f"the rates are divided by {shown:,}, as its title says, though they are small enough to be "
            f"fractions. {ADVICE}Set `unit` to percent or fraction.",
        )
    return shown


def _compounding(quotes: CurveQuotes, spec: CurveSpec, log: Log) -> str | None:
    """The compounding that the setting or the heading gives, or None if the user must be asked."""
    said = _said(COMPOUNDINGS, [quotes.label, quotes.title])
    if said and spec.compounding not in (None, said):
        log.warn_that(
            Kind.CONFLICT,
            quotes.cells.label,
            f"describes its compounding as {said}, but `compounding` is {spec.compounding}.",
        )
    doubtful = quotes.by_date or "contin" in quotes.label.casefold()
    hinted = re.search(r"semi ?annual|half yearly|continuous(?! mortality)", " ".join(_descriptions(quotes)[:2]))
    if not spec.compounding and said != "annual" and (said or (hinted and not doubtful)):
        reason = "as its heading says" if said else "though its heading may mean otherwise"
        log.warn(
            Kind.ASSUMED,
            quotes.cells.label,
            f"the compounding is taken as {said or 'annual'}, {reason}. {ADVICE}Set `compounding` to what it is.",
        )
    return spec.compounding or said or (None if doubtful else "annual")


def _check_measure(quotes: CurveQuotes, spec: CurveSpec, use: str, log: Log) -> None:
    """Warns if the curve is described as real rates, say, and is used as nominal ones."""
    said = _said(MEASURES, _descriptions(quotes)) or _said(_NOMINAL_UNLESS_SAID, _descriptions(quotes)[:3])
    if said not in (None, use, spec.measure):
        purpose = "to discount payments" if use == "nominal" else "as inflation"
        log.warn_that(
            Kind.CONFLICT,
            quotes.cells.label,
            f"is described as {said} rates, but is used {purpose}, which needs {use} rates. "
            f"{ADVICE}Choose that curve, or set `measure: {said}` if you mean to use this one.",
        )


def _check_date(quotes: CurveQuotes, spec: CurveSpec, today: date, log: Log) -> None:
    days = set() if quotes.by_date else dates_named(quotes.label) or dates_named(quotes.title)
    if days and spec.date not in days and min(abs((day - today).days) for day in days) > NEAR_DAYS:
        log.warn(
            Kind.STALE,
            quotes.cells.label,
            f"the curve is dated {max(days)}, and the valuation date is {today}. {ADVICE}Use the curve "
            f"for that date, or set `date: {max(days)}` if you mean to use this one.",
        )


# Conversions to annual spot rates


def _continuous(rates: np.ndarray, compounding: str) -> np.ndarray:
    """The rates as continuously compounded ones."""
    if compounding == "continuous":
        return rates
    return _TIMES_A_YEAR[compounding] * np.log1p(rates / _TIMES_A_YEAR[compounding])


def _from_forward(terms: np.ndarray, forces: np.ndarray, instantaneous: bool) -> np.ndarray:
    """Spot rates from forward rates, each of which holds from the term before.

    Instantaneous forward rates are joined by straight lines instead.
    """
    if instantaneous:
        forces = (forces + np.append(forces[0], forces[:-1])) / 2
    return np.expm1(np.cumsum(forces * np.diff(terms, prepend=0)) / terms)


def _from_par(terms: np.ndarray, yields: np.ndarray, compounding: str, label: str) -> tuple[np.ndarray, np.ndarray]:
    """The terms and spot rates at which a bond to each coupon date, paying the interpolated yield, is worth par."""
    if compounding == "continuous":
        raise InputError.at(
            Kind.CONFLICT, label, "par yields need coupon dates. Set `compounding` to annual or semi-annual."
        )
    times = _TIMES_A_YEAR[compounding]
    dates = np.arange(1, np.ceil(terms[-1] * times) + 1) / times
    factors: list[float] = []
    for coupon in np.interp(dates, terms, yields) / times:
        factors.append((1 - coupon * sum(factors)) / (1 + coupon))
    if min(factors) <= 0:
        raise InputError.at(
            Kind.INVALID, label, "no spot rates give these par yields. Check the values, `unit` and `kind`."
        )
    bills = terms < dates[0]  # too short for a coupon
    spots = np.append(np.expm1(_continuous(yields[bills], compounding)), np.array(factors) ** (-1 / dates) - 1)
    return np.append(terms[bills], dates), spots
