"""The ages at which one census file says that each member's tranches begin and end."""

from dataclasses import replace
from datetime import date

import numpy as np

from longevity.core.valuation.members import DEFERRED, DEPENDANT, PENSIONER, Members
from longevity.core.valuation.terms import Terms
from longevity.errors import listing
from longevity.findings import ADVICE, Kind
from longevity.inputs.census.sheet import CensusSheet

ENDS = ("until_age", "end_date", "term")
_OLDEST = 125


def with_windows(part: CensusSheet, terms: Terms, today: date) -> Members:
    """The members with the ages at which the file says that each tranche begins and ends."""
    names = [tranche.name for tranche in terms.benefits.tranches]
    starts = [_start(part, terms, code, name) for code, name in enumerate(names)]
    if any(each is not None for each in starts):
        terms = replace(terms, members=replace(terms.members, from_age=_stacked(starts, terms.members.from_age)))
    ends = [_ages(part, f"{name}_until_age") for name in names]
    if any(map(part.has, ENDS)):
        for_row = _rows_ends(part, terms, today)
        ends = [
            row if own is None else np.where(np.isnan(own), row, own) for own, row in zip(ends, for_row, strict=True)
        ]
    if any(each is not None for each in ends):
        terms = replace(terms, members=replace(terms.members, until_age=_stacked(ends, terms.members.until_age)))
    for code, name in enumerate(names):
        terms = _with_fixed_term(part, terms, code, name)
        _check_window(part, terms, code, name)
    return terms.members


def _ages(part: CensusSheet, field: str) -> np.ndarray | None:
    return part.numbers(field, 1, _OLDEST, ages=True) if part.has(field) else None


def _stacked(ages: list[np.ndarray | None], blank: np.ndarray) -> np.ndarray:
    """(tranche, row): the ages, with a row of `blank` for each tranche that has none."""
    return np.array([blank[0] if each is None else each for each in ages])


def _start(part: CensusSheet, terms: Terms, code: int, name: str) -> np.ndarray | None:
    """The age at which a tranche starts for each row, or None if the file gives none.

    It is the row's from_age, or else a pensioner's own retirement age for the tranche if that is still to come.
    """
    start, field = _ages(part, f"{name}_from_age"), f"{name}_retirement_age"
    if field not in part.places:
        return start
    members, retires = terms.members, terms.tranches[code].retirement_age
    ahead = (members.status == PENSIONER) & (members.pension[code] > 0) & (retires > members.age + 1e-9)
    ahead &= part.given(field) & ~part.given(f"{name}_from_age")
    if not ahead.any():
        return start
    part.warn(
        Kind.ASSUMED,
        ahead,
        f"a pensioner's {field} is still to come, so {name} is taken to start at that age. {ADVICE}If it is already "
        f"being paid, clear the cell; to confirm that it is not, give the age as {name}_from_age",
    )
    part.note(f"a pensioner's {name} starts at {field}, where that is still to come")
    return np.where(ahead, retires, np.nan if start is None else start)


def _rows_ends(part: CensusSheet, terms: Terms, today: date) -> np.ndarray:
    """(tranche, row): the age at which payment ends, from the columns until_age, end_date and term.

    Where the scheme has tranches that stop, it is for those alone, unless the row is a dependant's with none of them.
    """
    members = terms.members
    age, blank = members.age, np.full(len(members), np.nan)
    stated = _ages(part, "until_age")
    dated = blank
    if part.has("end_date"):
        dated = age - part.years_since("end_date", today, np.ones(len(members), bool), ahead=60)
    fixed = dated if stated is None else np.where(np.isnan(stated), dated, stated)
    term = part.numbers("term", 0, 100, ages=True) if part.has("term") else blank
    temporary = np.zeros(members.pension.shape, bool)
    for code in range(len(temporary)):
        temporary[code] = terms.tranche_rule(code, lambda tranche: bool(tranche.term or tranche.until_age))
    has_temporary = (temporary & (members.pension != 0)).any(axis=0)
    whole = ~has_temporary & ((members.status == DEPENDANT) | ~temporary.any(axis=0))
    ends, disagree = [], np.abs(fixed - dated) > 1
    for code, tranche in enumerate(terms.tranches):
        retires = np.where(members.status >= DEFERRED, np.fmax(tranche.retirement_age, age), age)
        by_term = np.fmax(retires, tranche.from_age) + term
        applies = whole | temporary[code]
        disagree |= applies & (members.pension[code] > 0) & (np.abs(fixed - by_term) > 1)
        ends.append(np.where(applies, np.where(np.isnan(fixed), by_term, fixed), np.nan))
    present = [field for field in ENDS if part.has(field)]
    columns = listing(present, last="or")
    part.warn(
        Kind.CONFLICT, disagree, f"{listing(present)} differ by over a year, and the first was used. {ADVICE}Clear one"
    )
    what = "the whole pension"
    if temporary.any():
        names = listing(terms.benefits.tranches[code].name for code in np.flatnonzero(temporary.any(axis=1)))
        what = f"{names}, or the whole pension of a dependant who has none of that"
        part.warn(
            Kind.UNUSED,
            ~whole & ~has_temporary & (~np.isnan(fixed) | (term > 0)) & members.pension.any(axis=0),
            f"{columns} was not used, since it ends only {names}. {ADVICE}To end another tranche, use "
            "TRANCHE_until_age",
        )
    part.note(f"{columns} ends {what}")
    if part.has("term"):
        part.note("term is the years still to run or, for a pension that has not begun, the years from its start")
    return np.array(ends)


def _with_fixed_term(part: CensusSheet, terms: Terms, code: int, name: str) -> Terms:
    """The terms with an end for each pensioner's fixed-term tranche that has yet to begin.

    One that has already begun needs its end from the census, and is an error without it.
    """
    members, years = terms.members, terms.tranche_rule(code, lambda tranche: tranche.term)
    if np.isnan(years).all():
        return terms
    first, last = terms.window(code)
    in_payment = (members.status < DEFERRED) & (members.pension[code] > 0) & ~np.isnan(years)
    to_come = in_payment & (first > members.age) & np.isnan(members.until_age[code])
    stated = np.any([part.given(field) for field in (*filter(part.has, ENDS), f"{name}_until_age")], axis=0)
    endless = in_payment & np.isnan(last) & ~to_come & ~stated
    for term in np.unique(years[~np.isnan(years)]):
        part.error(
            Kind.MISSING,
            endless & (years == term),
            f"{name} is paid for {term:g} years, and the time still to run is missing. Give term, "
            f"end_date or {name}_until_age",
        )
    if not to_come.any():
        return terms
    until_age = members.until_age.copy()
    until_age[code, to_come] = np.fmin(first + years, last)[to_come]
    return replace(terms, members=replace(members, until_age=until_age))


def _check_window(part: CensusSheet, terms: Terms, code: int, name: str) -> None:
    members, (first, last) = terms.members, terms.window(code)
    held = members.pension[code] > 0
    ended = held & (last <= members.age)
    part.warn(
        Kind.UNUSED,
        ended,
        f"the end of {name} has passed, so it is not valued. {ADVICE}Correct the end, or make the pension 0",
    )
    part.warn(
        Kind.UNUSED,
        held & ~ended & (last <= first),
        f"{name} ends before it begins, so it is not valued. {ADVICE}Correct the ages",
    )
