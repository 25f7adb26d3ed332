"""Checks of a census's title and unused columns, for deaths, or for another date, currency or period of payment."""

import re
from datetime import date

import pyarrow as pa
import pyarrow.compute as pc

from longevity.errors import listing
from longevity.findings import ADVICE, Kind
from longevity.inputs.census.names import period_in, status_named
from longevity.inputs.census.sheet import CensusSheet
from longevity.inputs.settings.schema import PERIODS
from longevity.inputs.tabular.currencies import CURRENCY
from longevity.inputs.tabular.headings import dates_named, words
from longevity.inputs.tabular.matching import words_apart
from longevity.inputs.tabular.numbers import MISSING
from longevity.inputs.tabular.sheets import is_among, matches, plain

_CURRENCIES = {"GBP": "£|GBP", "EUR": "€|EUR", "USD": r"\$|USD", "JPY": "[¥￥円]|JPY"}
_CURRENCY_WORDS = {
    "GBP": r"£|\b(GBP|sterling|pounds)\b",
    "EUR": r"€|\b(EUR|euros)\b|\bin euro\b",
    "USD": r"\$|\b(USD|dollars)\b",
    "JPY": r"[¥￥円]|\b(JPY|yen)\b",
    "CHF": r"\b(CHF|francs)\b",
}
_DEATH = re.compile(r"death|deceased|\b(died|dead|dod)\b|死亡")
_NOT_A_DEATH = re.compile(r"benefit|grant|lump|service|cover|pension|sum|multiple|nominat|rate|prob|給付|一時金")
_ALIVE = re.compile(r"no?|false|alive|living|0*|.*9999.*")
_GONE = re.compile(r"\b(deceased|deaths|dead|died|transfer(s|red) out|exits|no liability|refund(s|ed)|ceased)\b|死亡")
_FREQUENCY = re.compile(r"freq|periodicity|^(pay|payment|pension)period$|支払(頻度|回数)")
_FREQUENCIES = {"a": "yearly", "y": "yearly", "m": "monthly", "q": "quarterly", "w": "weekly"}
_PAYMENTS_A_YEAR = {"1": "yearly", "4": "quarterly", "12": "monthly", "52": "weekly"}
_AS_AT = re.compile(
    r"(?<!run )(?<!printed )(?<!extracted )(?<!produced )(?<!generated )"
    r"\b(?:as at|as of|as on|at|(?:valuation|census|effective|data) date)\b\W*(.{6,22})"
    r"|(.{8,12})(?:現在|時点)|基準日\W*(.{8,12})",
    re.IGNORECASE,
)


def check_context(part: CensusSheet, currency: str, today: date) -> None:
    """Reports anything outside the valued columns that contradicts the way in which the census is read."""
    for place, header in enumerate(part.header.cells):
        if place in part.places.values() or not header:
            continue
        wording, cells = " ".join(words(words_apart(header))), part.sheet.columns[place]
        if _DEATH.search(wording) and not _NOT_A_DEATH.search(wording):
            _check_deaths(part, wording, cells)
        elif _FREQUENCY.search(plain(header)):
            _check_frequency(part, header, cells)
        elif re.search(r"\b(currency|ccy)\b|通貨", wording):
            _check_currency_named(
                part, f"the column '{part.header.quote(header)}'", " ".join(cells.unique()[:50].to_pylist()), currency
            )
        elif re.fullmatch(r"(asat|asof|valuation|census)date|asat|asof|基準日", plain(header)):
            for text in cells.unique()[:5].to_pylist():
                _check_date(part, f"the column '{part.header.quote(header)}'", text, today)
    money = [part.places[name] for name in part.units.factors]
    upper = [label for place in money for label in part.header.above[place]]
    _check_currency_named(part, "the title", " ".join([part.header.title, *upper]), currency)
    for name in part.pensions:
        _check_currency_shown(part, name, currency)
    for line in [*part.header.title.splitlines(), *upper, *(part.header.cells[place] for place in money)]:
        for found in _AS_AT.finditer(line):
            _check_date(part, "the title or header", found[found.lastindex or 0], today)
    if any(_GONE.search(text.casefold()) and len(text.split()) <= 4 for text in part.row_kinds.remarks()):
        problem = "it has a heading for members who have died or left. Remove the heading and those members' rows."
        part.log.error(Kind.INVALID, part.label, problem)
    declared, titled = part.spec.status, status_named(part.header.title)
    if declared and titled and declared != titled and (declared, titled) != ("dependant", "pensioner"):
        part.log.warn(
            Kind.CONFLICT,
            part.label,
            f"the title says {titled}, but `status` is {declared}, which was used. {ADVICE}Check the file.",
        )


def _check_deaths(part: CensusSheet, wording: str, cells: pa.Array) -> None:
    marks = [t for t in cells.unique().to_pylist() if t.lower() not in MISSING and not _ALIVE.fullmatch(plain(t))]
    rows = is_among(cells, marks)
    if re.search(r"spouse|partner|配偶者", wording):
        part.warn(
            Kind.UNUSED,
            rows,
            f"a spouse has died, which was not allowed for. {ADVICE}If there is none now, set spouse_fraction to 0",
        )
    elif re.search(r"member|original|late\b", wording):  # a dependant's row may give the death that began the pension
        part.warn(
            Kind.IMPLAUSIBLE,
            rows,
            f"a member's death is recorded, but the row was valued. {ADVICE}Remove it, unless it is a dependant's",
        )
    else:
        part.error(
            Kind.INVALID,
            rows,
            "there is a date of death. Remove the row if the member died by the valuation date, and otherwise clear "
            "the date",
        )


def _check_frequency(part: CensusSheet, header: str, cells: pa.Array) -> None:
    """Compares a column of payment frequencies with the period in which the pensions are read.

    A pension that is paid monthly may still be given as a yearly amount, so the column never changes the reading.
    """
    stated = {
        _PAYMENTS_A_YEAR.get(text) or period_in(text) or _FREQUENCIES.get(plain(text)[:1], "other")
        for text in cells.unique()[:1000].to_pylist()
        if text.lower() not in MISSING
    }
    shown = part.header.quote(header)
    label, period = part.label, next((part.units.periods[name] for name in part.tranches), "yearly")
    if stated <= {period} or part.units.stated_yearly.issuperset(part.tranches or [""]):
        return
    settled = part.spec.pension_period or any(part.spec.unit_of(name, PERIODS) for name in part.tranches)
    if not settled and period == "yearly":
        certain = plain(header) in ("frequency", "pensionfrequency", "paymentfrequency")
        report = part.log.error if certain else part.log.warn
        report(
            Kind.AMBIGUOUS,
            label,
            f"'{shown}' suggests that the pensions may not be yearly amounts. {ADVICE}Under `members`, set "
            "`pension_period` to what they all are.",
        )
    elif len(stated) > 1:
        part.log.warn(Kind.ASSUMED, label, f"'{shown}' varies, but every pension is taken as a {period} amount.")
    elif period != "yearly":
        part.log.warn(
            Kind.CONFLICT,
            label,
            f"'{shown}' says {stated.pop()}, but every pension is taken as a {period} amount. {ADVICE}Check "
            "`pension_period`.",
        )


def _check_currency_named(part: CensusSheet, source: str, text: str, currency: str) -> None:
    named = {code for code, pattern in _CURRENCY_WORDS.items() if re.search(pattern, text, re.IGNORECASE)}
    if source != "the title":
        named = set(re.findall(r"\b[A-Z]{3}\b", text.upper())) or named
    own = currency.upper()
    if own.endswith("D") and "USD" not in text.upper():
        named.discard("USD")  # there are many dollars
        named |= {own} if named else set()
    if len(named | ({own} if re.fullmatch("[A-Z]{3}", own) else set())) > 1:
        part.log.warn(
            Kind.ASSUMED,
            part.label,
            f"{source} names {listing(sorted(named))}, but nothing was converted. {ADVICE}Give every "
            f"amount in the scheme's currency{f', {currency}' * bool(currency)}.",
        )


def _check_currency_shown(part: CensusSheet, name: str, currency: str) -> None:
    header, cells = part.header.cells[part.places[name]], part.text(name)
    worded = cells.filter(matches(cells, r"[^\d.,]"))
    shown = {code for code, sign in _CURRENCIES.items() if re.search(sign, header) or matches(worded, sign).any()}
    signs = set(pc.replace_substring_regex(worded, r"[\d\s\pZ.,'’()+−–-]", "").unique().to_pylist())
    signs = {sign for sign in signs if re.fullmatch(CURRENCY, sign)}
    others = {sign for sign in signs if not re.search("|".join(_CURRENCIES.values()), sign)} - {currency.upper()}
    foreign = currency.upper() in _CURRENCIES or (currency and any(re.fullmatch("[A-Z]{3}", s) for s in others))
    remedy = f"Give them all in the scheme's currency{f', {currency}' * bool(currency)}."
    if others and (foreign or len(signs - {currency.upper()}) > 1):
        problem = f"{name} shows amounts in {listing(sorted(signs))}, but nothing was converted. {ADVICE}{remedy}"
        part.log.warn(Kind.CONFLICT, part.label, problem)
    if len(shown | ({currency.upper()} & set(_CURRENCIES))) > 1:
        part.log.error(Kind.CONFLICT, part.label, f"{name} shows amounts in {listing(sorted(shown))}. {remedy}")


def _check_date(part: CensusSheet, source: str, text: str, today: date) -> None:
    """Warns if the text dates the census more than a day from `today`, so that 1 January serves for 31 December."""
    nearest = min(dates_named(text), key=lambda day: abs(day - today), default=today)
    if abs(nearest - today).days > 1:
        part.log.warn(
            Kind.STALE,
            part.label,
            f"{source} dates the census at {nearest}, but the {part.dated} is {today}. {ADVICE}Check the "
            "file and `valuation_date`. An older census is rolled forward from its `members.date`.",
        )
