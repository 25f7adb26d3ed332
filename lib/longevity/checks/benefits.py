"""The rules on the benefits, and on whom they reach."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from longevity.checks.categories import MemberCategory, member_categories
from longevity.checks.kinds import each
from longevity.checks.reach import Reach
from longevity.checks.rule import Reading, Rule
from longevity.checks.statements import statements
from longevity.core.valuation.benefits import Benefits, Points, Tranche, along
from longevity.core.valuation.members import ACTIVE, DEFERRED
from longevity.errors import listing
from longevity.findings import Kind
from longevity.inputs.settings.kinds import Holds
from longevity.inputs.settings.schema.base import is_number
from longevity.scheme.scheme import Scheme

YOUNGEST_WORKER, LONGEST_SERVICE = 15, 45


def _place(key: str, category: MemberCategory, is_schemes: bool) -> str:
    """A key, with the members whom it is for if their value is not the scheme's."""
    return f"`{key}`" if is_schemes else f"`{key}`, for {category.name}"


def _factors(scheme: Scheme) -> Iterator[tuple[str, Points, MemberCategory]]:
    """Each set of retirement factors that a category has, with its place."""
    for category in member_categories(scheme):
        owners: dict[str, tuple[Benefits | Tranche, Benefits | Tranche]] = {"": (category.benefits, scheme.benefits)}
        for own, schemes in zip(category.benefits.tranches, scheme.benefits.tranches, strict=True):
            owners[f"tranches.{own.name}."] = own, schemes
        for key, (owner, usual) in owners.items():
            if factors := owner.retirement_factors:
                where = _place(f"benefits.{key}retirement_factors", category, factors == usual.retirement_factors)
                yield where, factors, category


def _salary_scales(scheme: Scheme) -> Iterator[tuple[str, Points, bool]]:
    """Each scale's place, its levels, and whether it is by service."""
    for category in member_categories(scheme):
        if scale := category.financial.salary_scale:
            where = _place("financial.salary_scale", category, scale == scheme.financial.salary_scale)
            yield where, scale, category.financial.scale_by_service


def _known_rates(scheme: Scheme) -> Iterator[Reading]:
    """Each declared increase, and the mean yearly rate of each tranche's past revaluation."""
    yield from each(Holds.DECLARED_RISE)(scheme)
    for tranche in (tranche for rules in scheme.benefits.every for tranche in rules.tranches):
        if tranche.past:
            where, (ago, growth) = f"`benefits.tranches.{tranche.name}.past_revaluation`", tranche.past[-1]
            yield Reading(where, growth ** (1 / ago) - 1, "the mean")


def known_rises(scheme: Scheme) -> Iterator[Reading]:
    """Each declared or past increase, less a rough level of inflation that is judged from the discount rate."""
    prices = max(float(scheme.financial.discount.spot(15)) - 0.04, 0)
    return (Reading(where, rate - prices, rate) for where, rate, _ in _known_rates(scheme))


def known_falls(scheme: Scheme) -> Iterator[Reading]:
    return (reading for reading in _known_rates(scheme) if reading.value < 0)


def small_known_rises(scheme: Scheme) -> Iterator[Reading]:
    return (reading for reading in _known_rates(scheme) if reading.value > 0)


def indices_sharing_declared(scheme: Scheme) -> Iterator[Reading]:
    """How many different indices and margins share the scheme's one set of declared increases."""
    declared_for = {statement.tranche for statement in statements(scheme, "declared") if statement.value}
    if "" in declared_for:
        tranches = [tranche for category in member_categories(scheme) for tranche in category.benefits.tranches]
        sharing = [t.increase for t in tranches if t.increase.linked and t.declared and t.name not in declared_for]
        yield Reading("`benefits.declared`", len({(rule.index, rule.rate) for rule in sharing}))


def promotion(scheme: Scheme) -> Iterator[Reading]:
    """The least and the greatest yearly rise that each salary scale implies."""
    for where, scale, by_service in _salary_scales(scheme):
        points = np.arange(46) if by_service else np.arange(20, 66)
        levels = along(scale, points)
        rises = levels[1:] / levels[:-1] - 1
        for place in {rises.argmin(), rises.argmax()}:
            yield Reading(
                where, rises[place], f"{points[place]} years' service" if by_service else f"age {points[place]}"
            )


def scales_that_never_rise(scheme: Scheme) -> Iterator[Reading]:
    """Whether each salary scale fails to rise over a career.

    Yearly rises that are typed without % are read as levels of pay, which then fall or stay level.
    """
    for where, scale, _ in _salary_scales(scheme):
        first, last = scale[0][1], scale[-1][1]
        yield Reading(where, last < first or (last == first and first != 1), last / first)


def scales_keyed_by_service(scheme: Scheme) -> Iterator[Reading]:
    """Whether the ages of each salary scale look like years of service."""
    for statement in statements(scheme, "salary_scale"):
        ages = sorted(float(label) for label in statement.value if is_number(label))
        if len(ages) > 1 and ages[0] < YOUNGEST_WORKER:
            yield Reading(statement.where, ages[1] < YOUNGEST_WORKER or ages[-1] <= LONGEST_SERVICE, ages[0])


def factor_steps(scheme: Scheme) -> Iterator[Reading]:
    """The smallest change from one age to the next in each set of retirement factors."""
    for where, factors, _ in _factors(scheme):
        steps = [(after[1] - before[1], after[0]) for before, after in pairwise(factors)]
        yield Reading(where, *min(steps, default=(0, 0)))


def factor_at_retirement_age(scheme: Scheme) -> Iterator[Reading]:
    """The retirement factor at the retirement age itself, which should be 100%."""
    for category in member_categories(scheme):
        factors, age = category.benefits.retirement_factors, category.age_of_factors
        if factors and age is not None:
            is_schemes = (factors, age) == (scheme.benefits.retirement_factors, scheme.benefits.retirement_age)
            yield Reading(_place("benefits.retirement_factors", category, is_schemes), float(along(factors, age)), age)


def early_retirement_unreduced(scheme: Scheme) -> Iterator[Reading]:
    """The years by which members may retire before the youngest age that has a retirement factor.

    They get the factor of that youngest age, which is seldom meant.
    """
    for where, factors, category in _factors(scheme):
        rates, (first_age, first_factor) = category.demographic.retirement_rates, factors[0]
        if rates and first_factor < 1:
            yield Reading(where, first_age - rates[0][0], rates[0][0])


def multiples_from_entry(scheme: Scheme) -> Iterator[Reading]:
    """The service at which a leaver's scale of multiples starts, if that is after the lump sum vests.

    Any shorter service earns the scale's first multiple, which is seldom meant.
    """
    for category in member_categories(scheme):
        for lump_sum in category.benefits.lump_sums:
            for service, multiple in lump_sum.withdrawal[:1]:
                if multiple and service > lump_sum.vesting:
                    yield Reading(f"`benefits.lump_sums.{lump_sum.name}.multiples`", service)


def unrevalued(scheme: Scheme) -> Iterator[Reading]:
    """Whether each tranche has deferred pensions with linked increases in payment, but no stated revaluation."""
    reach, deferred = Reach(scheme), scheme.members.status == DEFERRED
    for code, tranche in enumerate(scheme.benefits.tranches):
        rows = deferred & (scheme.members.pension[code] != 0)
        rows &= scheme.terms.tranche_rule(code, lambda own: own.increase.linked)
        for statement in statements(scheme, "revaluation"):
            if statement.tranche == tranche.name:
                rows &= ~reach.covered(statement)
        yield Reading(f"`benefits.tranches.{tranche.name}`", rows.any())


def accruing_twice(scheme: Scheme) -> Iterator[Reading]:
    """How many lifelong tranches the same active members accrue in.

    A bridge or a step-up is rightly earned beside the main pension, and so are tranches that name their groups.
    """
    members, names = scheme.members, set[str]()
    for category in member_categories(scheme):
        active = category.rows & (members.status == ACTIVE)
        lifelong = [tranche for tranche in category.benefits.tranches if tranche.is_open and tranche.for_life]
        reached = [tranche for tranche in lifelong if members.among(tranche.groups)[active].any()]
        if len(reached) > 1 and not all(tranche.groups for tranche in reached):
            names |= {tranche.name for tranche in reached}
    if names:
        in_order = [tranche.name for tranche in scheme.benefits.tranches if tranche.name in names]
        yield Reading("`benefits.tranches`", len(names), listing(in_order))


def accruing_nowhere(scheme: Scheme) -> Iterator[Reading]:
    """How many groups have active members who earn nothing, because every open benefit names other groups."""
    members, outside = scheme.members, np.zeros(len(scheme.members), bool)
    for category in member_categories(scheme):
        earned = [tranche.groups for tranche in category.benefits.tranches if tranche.is_open]
        earned += [lump_sum.groups for lump_sum in category.benefits.lump_sums]
        if earned and all(earned):
            outside |= category.rows & ~members.among([name for groups in earned for name in groups])
    codes = np.unique(members.group[outside & (members.status == ACTIVE)])
    if names := [repr(members.groups[code]) if code else "no group" for code in codes]:
        yield Reading("`members`", len(names), listing(names))


WITH_PERCENT_SIGN = "Write a rate with its % sign, as in 3.8%"

RULES: list[Rule[Scheme]] = [
    Rule(known_rises, "{detail:.2%} is an unusually large rise for a year", WITH_PERCENT_SIGN, high=0.14),
    Rule(known_falls, "{value:.2%} cuts the pension", "Check its sign", low=0),
    Rule(small_known_rises, "{value:.4%} may have been divided by 100 twice", WITH_PERCENT_SIGN, low=0.00095),
    Rule(
        indices_sharing_declared,
        "the same declared increases are applied to tranches that follow different indices or margins",
        "Give those that differ their own `declared`",
        high=1,
        kind=Kind.ASSUMED,
        formerly="it is applied alike to tranches that follow different indices or margins",
    ),
    Rule(
        promotion,
        "pay moves by {value:.1%} a year at {detail} from promotion alone",
        "Give levels, as in {25: 100, 45: 160}, or yearly rises, as in {25: 3%, 45: 0%}",
        -0.1,
        0.15,
    ),
    Rule(
        scales_that_never_rise,
        "on this scale, pay at the end of a career is {detail:.0%} of pay at its start, before general growth",
        "If the figures are yearly rises, write each with its % sign, as in {25: 3%, 45: 2%}",
    ),
    Rule(
        scales_keyed_by_service,
        "its keys are read as ages, and they start at {detail:g}",
        "If they are years of service, write {by_service: {1: 6%, 10: 1%}}",
    ),
    Rule(
        factor_steps,
        "the factor falls with age, at {detail:g}",
        "Give the share that is paid: 80% for a cut of 20%",
        low=0,
    ),
    Rule(
        factor_at_retirement_age,
        "the factor is {value:.1%} at the retirement age of {detail:g}, and applies to those who retire then",
        "Add that age, with 100%",
        1,
        1,
    ),
    Rule(
        early_retirement_unreduced,
        "members may retire from age {detail:g}, before the factors start, and are then given the first factor",
        "Add a factor for that age",
        kind=Kind.ASSUMED,
        formerly="members retire from {detail:g}, before the first factor, and get no further reduction",
    ),
    Rule(
        multiples_from_entry,
        "a leaver with less than {value:g} years' service gets the multiple for {value:g} years",
        "Start the scale with 0: 0, or give `vesting`",
        kind=Kind.ASSUMED,
    ),
    Rule(
        unrevalued,
        "it has linked increases but no `revaluation`, so deferred pensions stay level until retirement",
        "Give the rule, or write `revaluation: none`",
        kind=Kind.ASSUMED,
    ),
    Rule(
        accruing_twice,
        "the same active members accrue in more than one of {detail}, and the service cost counts each",
        "Give each open tranche the `groups` that accrue in it",
        high=1,
        kind=Kind.CONFLICT,
    ),
    Rule(
        accruing_nowhere,
        "active members in {detail} earn nothing, since every open benefit names other groups",
        "Check their group, or add it to a benefit's `groups`",
        kind=Kind.MISSING,
    ),
]
