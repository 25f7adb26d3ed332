"""Assumptions as short phrases, for the pack's tables and for `longevity check`."""

import math
from collections.abc import Callable, Iterable, Mapping
from datetime import date, timedelta
from itertools import pairwise

from longevity.core.mortality.basis import Basis
from longevity.core.valuation.assumptions import DEPENDANTS, DemographicAssumptions, FinancialAssumptions, Index
from longevity.core.valuation.benefits import CAUSES, Benefits, Growth, LumpSum, Points, Tranche
from longevity.core.valuation.members import STATUS_BASES
from longevity.core.valuation.service import service_that_counts
from longevity.dates import date_of
from longevity.errors import listing
from longevity.files import InputRecord
from longevity.inputs.settings.schema.financial import LARGEST_RISE
from longevity.report.formats import counted, day, figure, rate

MOST_POINTS = 12  # of a table that is given in a phrase
OCCASIONS = {"retirement": "retirement", "withdrawal": "leaving", "death": "death"}


def source_in_words(record: InputRecord) -> str:
    """The file, sheet and cells from which an input was read.

    >>> source_in_words(InputRecord("Census", "members.xlsx", "2025", "A2:F90"))
    "members.xlsx, sheet '2025', cells A2:F90"
    """
    sheet = f", sheet '{record.sheet}'" if record.sheet else ""
    cells = f", cells {record.cells}" if record.cells else ""
    return record.file + sheet + cells


def table_in_words(basis: Basis) -> str:
    """A base table with its multiplier, base year and any age rating."""
    words = f"{rate(basis.multiplier)} of {basis.table.name}"
    if basis.base_year is not None and basis.base_year % 1:
        words += f", base year starting on {day(date_of(basis.base_year))}"
    elif basis.base_year is not None:
        words += f", base year {basis.base_year}"
    if basis.age_rating:
        way = "older" if basis.age_rating > 0 else "younger"
        words += f", with lives treated as {years_in_words(abs(basis.age_rating))} {way}"
    return words


def index_name(name: str) -> str:
    """An index's name as a reader would write it.

    >>> index_name("inflation"), index_name("cpi"), index_name("national_earnings")
    ('inflation', 'CPI', 'national earnings')
    """
    return name.upper() if len(name) <= 4 and ("pi" in name or "cp" in name) else name.replace("_", " ")


def capital(words: str) -> str:
    return words[:1].upper() + words[1:]


def growth_in_words(growth: Growth, opening: bool = True) -> str:
    """A rule of growth, such as "inflation, cap 5%". It has a capital if it is the `opening` of a cell or sentence."""
    if growth.linked:
        limits = {"floor": growth.floor, "cap": growth.cap}
        bounds = [f", {name} {rate(bound)}" for name, bound in limits.items() if bound is not None]
        words = f"{index_name(growth.index)}{_margin(growth.rate)}{''.join(bounds)}"
    else:
        words = f"fixed {rate(growth.rate)}" if growth.rate else "none"
    return capital(words) if opening else words


def in_service_in_words(tranche: Tranche) -> str:
    """How a tranche grows while the member is in service."""
    return growth_in_words(tranche.in_service, False) if tranche.in_service else "with salary"


def _margin(margin: float) -> str:
    return f" {'plus' if margin > 0 else 'less'} {rate(abs(margin))}" if margin else ""


def index_in_words(index: Index) -> str:
    """How an index is derived.

    >>> index_in_words(Index("cpi", margin=-0.005, lag=0.25))
    'inflation less 0.5%, with a lag of 3 months'
    """
    if index.curve is None:
        words = index_name(index.base) + _margin(index.margin)
    elif index.curve.is_flat:
        words = f"{rate(float(index.curve.spot(1)) + index.margin)} a year"
    else:
        words = f"a spot curve{_margin(index.margin)}"
    return f"{words}, with a lag of {counted(12 * index.lag, 'month')}" if index.lag else words


def points_in_words(points: Points, form: Callable[[float], str] = rate, at: str = "at age {}") -> str:
    """A scale, as a list of its points. A long one is thinned out. `form` writes each value.

    >>> points_in_words(((30, 0.08), (60, 0.01))), points_in_words(((0, 0.05),))
    ('8% at age 30 and 1% at age 60', '5%')
    """
    if len(points) == 1:
        return form(points[0][1])
    if len(points) > MOST_POINTS:
        step = math.ceil(len(points) / (MOST_POINTS - 1))
        return f"{points_in_words((*points[:-1:step], points[-1]), form, at)} (of {len(points)} points given)"
    return listing((f"{form(y)} {at.format(figure(x))}" for x, y in points), MOST_POINTS)


def promotion_in_words(scale: Mapping[float, float]) -> str:
    """A salary scale, as it was written. Only templates copied from release 1.1.0 use this.

    >>> promotion_in_words({25: 0.03, 45: 0}), promotion_in_words({25: 100, 45: 160})
    ('yearly rises of 3% at age 25 and 0% at age 45', 'pay in proportion to 100 at age 25 and 160 at age 45')
    """
    points = tuple(sorted(scale.items()))
    if max(scale.values()) <= LARGEST_RISE:
        return f"yearly rises of {points_in_words(points)}"
    return f"pay in proportion to {points_in_words(points, figure)}"


def salary_scale_in_words(financial: FinancialAssumptions) -> str:
    """The salary scale, or nothing if there is none. One with a level for each year is given as rises."""
    levels, at = financial.salary_scale, "at service {}" if financial.scale_by_service else "at age {}"
    if not levels:
        return ""
    if len(levels) <= MOST_POINTS or any(after[0] - before[0] != 1 for before, after in pairwise(levels)):
        return f"pay in proportion to {points_in_words(levels, figure, at)}"
    rises = tuple((before[0], after[1] / before[1] - 1) for before, after in pairwise(levels))
    return f"yearly rises of {points_in_words(_corners(rises), rate, at)}"


def _corners(points: Points) -> Points:
    """The points at which a line through evenly spaced points bends. The line is level beyond its ends.

    >>> _corners(((1, 3), (2, 3), (3, 2), (4, 1), (5, 1)))
    ((2, 3), (4, 1))
    """
    steps = [0.0, *(after[1] - before[1] for before, after in pairwise(points)), 0.0]
    bends = [abs(after - before) > 1e-9 for before, after in pairwise(steps)]
    return tuple((x, round(y, 10) + 0) for (x, y), bend in zip(points, bends, strict=True) if bend) or points[:1]


def share_commuted_in_words(assumed: DemographicAssumptions) -> str:
    return "the most that UK tax rules allow" if assumed.commutes_maximum else rate(assumed.commuted)


def married_at_in_words(assumed: DemographicAssumptions) -> str:
    """When the proportion married applies."""
    return "at retirement" if assumed.married_at_retirement else "at the outset"


def husbands_age_in_words(assumed: DemographicAssumptions) -> str:
    return f"{age_gap_in_words(assumed.husband_older_by)} his wife"


def exits_in_words(assumed: DemographicAssumptions) -> str:
    """When in the year members leave service."""
    return "at the end of a year" if assumed.exits_at_year_end else "evenly through the year"


def commutation_in_words(benefits: Benefits, assumed: DemographicAssumptions) -> str:
    if not assumed.commutes:
        return "none"
    return f"{share_commuted_in_words(assumed)}, at {commutation_factors_in_words(benefits)}"


def commutation_factors_in_words(benefits: Benefits) -> str:
    points = benefits.commutation_factors or ((0, benefits.commutation_factor),)
    return points_in_words(points, lambda factor: f"{figure(factor)} to 1")


def cash_in_words(tranche: Tranche) -> str:
    return f"{figure(tranche.cash)} times the pension"


def retirement_rates_in_words(assumed: DemographicAssumptions) -> str:
    chances = [f"{rate(chance)} at {age:g}" for age, chance in assumed.retirement_rates]
    return listing(chances, 30) or "at the retirement age only"


def age_gap_in_words(husband_older_by: float) -> str:
    """How a husband's age compares with his wife's.

    >>> age_gap_in_words(-1), age_gap_in_words(0)
    ('1 year younger than', 'the same age as')
    """
    if not husband_older_by:
        return "the same age as"
    return f"{years_in_words(abs(husband_older_by))} {'older' if husband_older_by > 0 else 'younger'} than"


def lives_note(bases: Iterable[tuple[str, str]]) -> str:
    """A note on how each member's mortality basis is chosen. It is empty unless some bases are by status."""
    if not any(name in STATUS_BASES and name != DEPENDANTS for _, name in bases):
        return ""
    return (
        "A member stays for life on the basis for their status at the valuation date. If their group has a basis, "
        "that is used instead. A member with neither is on the main basis for their sex."
    )


def withdrawal_in_words(leaving: DemographicAssumptions) -> str:
    by_age = points_in_words(leaving.withdrawal)
    if not leaving.withdrawal_by_service:
        return by_age
    by_service = "by years of service, " + points_in_words(leaving.withdrawal_by_service, at="at {}")
    if not any(chance for _, chance in leaving.withdrawal):
        return by_service
    return f"{by_service}; with longer service, {by_age}"


def dated(valuation_date: date, years: float) -> date:
    """The day that is some years from the valuation date, where the end of one month is the start of the next."""
    months = round(12 * years)
    start = valuation_date + timedelta(1)
    if start.day == 1 and abs(12 * years - months) < 0.07:
        year, month = divmod(12 * start.year + start.month - 1 + months, 12)
        return date(year, month + 1, 1)
    return valuation_date + timedelta(round(365.25 * years))


def declared_in_words(tranche: Tranche, valuation_date: date) -> str:
    return listing(f"{rate(rise)} on {day(dated(valuation_date, years))}" for years, rise in tranche.declared)


def _ages(ages: tuple[float, float]) -> str:
    men, women = map(figure, ages)
    return men if men == women else f"{men} for men and {women} for women"


def window_in_words(tranche: Tranche) -> str:
    """When a tranche starts and stops being paid.

    >>> window_in_words(Tranche("gmp", from_age=(65, 60), part_of="pension"))
    'from age 65 for men and 60 for women, when it splits out of pension'
    >>> window_in_words(Tranche("bridge", until_age=(66, 66)))
    'from retirement until age 66'
    """
    if tranche.anti_franking and tranche.from_age:
        return (
            f"within {tranche.part_of} as a GMP, which is revalued separately from the excess (anti-franking) and has "
            f"its own increases from age {_ages(tranche.from_age)}"
        ) + (f" until age {_ages(tranche.until_age)}" if tranche.until_age else "")
    words = f"from age {_ages(tranche.from_age)}" if tranche.from_age else "from retirement"
    if tranche.until_age:
        words += f" until age {_ages(tranche.until_age)}"
    if tranche.term:
        words += f" for {'at most ' if tranche.until_age else ''}{years_in_words(tranche.term)}"
    if tranche.part_of:
        words += f", when it splits out of {tranche.part_of}"
    return words


def years_in_words(years: float) -> str:
    return "1 year" if years == 1 else f"{figure(years)} years"


def accrual_in_words(tranche: Tranche, symbol: str = "") -> str:
    """What a year's service earns, such as "1/60 of salary". It is empty for a closed tranche."""
    parts = []
    if tranche.accrual:
        whole = round(1 / tranche.accrual)
        is_fraction = abs(whole * tranche.accrual - 1) < 1e-4
        parts.append(f"{f'1/{whole}' if is_fraction else rate(tranche.accrual)} of salary")
    if tranche.accrual_amount:
        parts.append(f"{symbol}{tranche.accrual_amount:,.10g} a year")
    only = f", for {listing(tranche.groups)}" if tranche.groups and parts else ""
    return " plus ".join(parts) + only


def salary_in_words(averaging: float) -> str:
    """The salary on which a benefit is based, given the years over which it is averaged."""
    return f"mean salary over the last {years_in_words(averaging)}" if averaging else "salary at exit"


def in_last_years(lump_sum: LumpSum) -> float:
    """The years before retirement to which a lump sum is attributed, or 0 if it is attributed from the start."""
    if lump_sum.attribution != "automatic" or lump_sum.withdrawal or lump_sum.death:
        return 0.0
    return service_that_counts(lump_sum)


def multiples(lump_sum: LumpSum) -> dict[str, Points]:
    """Each scale of multiples, under the occasions that share it, such as "retirement or death"."""
    occasions: dict[Points, list[str]] = {}
    for cause in CAUSES:
        if scale := getattr(lump_sum, cause):
            occasions.setdefault(scale, []).append(OCCASIONS[cause])
    return {listing(names, last="or"): scale for scale, names in occasions.items()}
