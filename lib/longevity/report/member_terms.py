"""One member's lines of the table of terms and their valuation, in words, for `longevity explain`."""

from collections.abc import Callable, Iterator
from typing import Any

import pandas as pd

from longevity.core.mortality.population import SEXES
from longevity.core.valuation.members import ACTIVE, DEFERRED, STATUSES, Members
from longevity.core.valuation.terms import Terms
from longevity.report import phrases
from longevity.report.formats import figure, rate
from longevity.scheme.scheme import Scheme

# Each column of the table: its title, and how a value is written.
COLUMNS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "pension": ("Yearly pension so far", "{:,.2f}".format),
    "within_parent": ("Counted in another tranche", lambda within: "yes"),
    "accrual": ("Accrual, of salary", "{:.4%}".format),
    "accrual_amount": ("Accrual, flat", "{:,.2f}".format),
    "in_service": ("Growth in service", lambda growth: phrases.growth_in_words(growth, False)),
    "revaluation": ("Growth in deferment", lambda growth: phrases.growth_in_words(growth, False)),
    "increase": ("Increases in payment", lambda growth: phrases.growth_in_words(growth, False)),
    "retirement_age": ("Retirement age", figure),
    "from_age": ("Paid from age", figure),
    "until_age": ("Paid until age", figure),
    "term": ("Paid for", phrases.years_in_words),
    "guarantee": ("Guarantee", phrases.years_in_words),
    "cash": ("Cash sum, times the pension", figure),
    "spouse_fraction": ("Spouse's fraction", rate),
    "spouse_before": ("Spouse's fraction before retirement", rate),
}
OF_ACTIVES = ["in_service"]
OF_THOSE_YET_TO_RETIRE = ["retirement_age", "cash", "spouse_before"]


def member_terms(scheme: Scheme, member_id: str) -> Iterator[str]:
    """Who the member is, a table with a column for each tranche held, and the assumptions made for that member."""
    member = scheme.member(member_id)
    sex, group, status = SEXES[member.sex[0]], member.groups[member.group[0]], member.status[0]
    yield f"Member {member_id}: {STATUSES[status]}, {sex}, aged {member.age[0]:.2f}{f', in {group}' if group else ''}."
    terms = Terms(member, scheme.benefits)
    if len(frame := terms.to_frame().droplevel("row")):
        yield _table(frame, status)
    yield from _assumptions(scheme, member, terms)


def years_in_text(years: pd.DataFrame) -> Iterator[str]:
    """The table that `study.explain` gives, with notes on how to read it."""
    first = ["age", "death_rate", "survival", "spouse_survival", "pension_if_alive"]
    factors = ("death_rate", "survival", "spouse_survival", "discount")
    forms = {name: ("{:.6f}" if name in factors else "{:.2f}").format for name in years}
    yield years[[*first, *years.columns.drop(first)]].reset_index().to_string(index=False, formatters=forms)
    yield ""
    yield "Age and survival are at the start of each year. death_rate is the chance of then dying within the year."
    yield "pension_if_alive is the year's pension before survival. The other payments already allow for survival."
    yield "value = (pension + lump_sum + spouse_pension) x discount."
    yield "discount is the mean of the discount factors on the year's payment dates, weighted by the expected payments."
    yield f"Total value: {years['value'].sum():.2f}"


def _table(frame: pd.DataFrame, status: int) -> str:
    """The member's terms, with a column for each tranche. A term that is blank or nil in all is left out."""
    left_out = [*(OF_ACTIVES if status != ACTIVE else ()), *(OF_THOSE_YET_TO_RETIRE if status < DEFERRED else ())]
    if status < DEFERRED and frame["from_age"].isna().all():
        left_out.append("revaluation")
    rows = {}
    for name, (title, form) in COLUMNS.items():
        blank = "with salary" if name == "in_service" else "-"
        cells = [form(value) if pd.notna(value) and value else blank for value in frame[name]]
        if name not in left_out and set(cells) != {"-"}:
            rows[title] = cells
    return pd.DataFrame.from_dict(rows, "index", columns=list(frame.index)).to_string()


def _assumptions(scheme: Scheme, member: Members, terms: Terms) -> Iterator[str]:
    """The assumptions that apply to this member, a line for each."""
    sex, group, status = SEXES[member.sex[0]], member.groups[member.group[0]], member.status[0]
    benefits, assumed = scheme.benefits.for_members(sex, group), scheme.demographic.for_members(sex, group)
    lives = list(scheme.mortality.bases)
    yield f"Mortality: {phrases.table_in_words(scheme.mortality.bases[lives[member.life(lives)[0]]])}."
    if (spouse := terms.spouses(assumed, lives)).valued[0]:
        yield f"Spouse: aged {spouse.age[0]:.2f}, with a chance of {rate(spouse.married[0])} that there is one."
    if status >= DEFERRED and assumed.commutes:
        yield f"Commutation: {phrases.commutation_in_words(benefits, assumed)}."
    if status == ACTIVE and scheme.on_salary:
        financial = scheme.financial.for_members(sex, group)
        scale = phrases.salary_scale_in_words(financial)
        yield f"Salary growth: {phrases.growth_in_words(financial.salary, False)}{f', and {scale}' if scale else ''}."
    if status == ACTIVE and assumed.anyone_leaves:
        yield f"The yearly chance of leaving: {phrases.withdrawal_in_words(assumed)}."
    if status == ACTIVE and assumed.retirement_rates:
        yield f"The chance of retiring: {phrases.retirement_rates_in_words(assumed)}."
