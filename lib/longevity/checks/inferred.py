"""The rules on members inferred from cash flows."""

from collections.abc import Iterator

import numpy as np

from longevity.checks.rule import Reading, Rule
from longevity.core.valuation.members import TOTAL
from longevity.findings import Kind
from longevity.scheme.scheme import Scheme

_SPAN = 15  # years over which the tranches' increases are compared


def _misfits(scheme: Scheme) -> Iterator[Reading]:
    """How far the model members miss each column of cash flows, as a share of its value.

    Only the years given count, and not the scaling that makes up for any years left out.
    """
    if inferred := scheme.inferred:
        for column in inferred.given:
            fit = inferred.fit.loc[column]
            whose = "the flows" if column == TOTAL else f"the {column} flows"
            yield Reading(inferred.label, fit["misfit"] - fit["beyond"], whose)


def _tails(scheme: Scheme) -> Iterator[Reading]:
    """The value of the payments after the last year given, as a share of the value of those given."""
    if inferred := scheme.inferred:
        beyond = inferred.fit.loc[TOTAL, "beyond"]
        yield Reading(inferred.label, beyond / (1 - beyond), inferred.years)


def _unlike_tranches(scheme: Scheme) -> Iterator[Reading]:
    """The spread of the tranches' yearly increases, if their shares were left to the fit."""
    if scheme.inferred and scheme.spec.members[0].tranche_shares is None:
        prices = scheme.financial.inflation, scheme.financial.inflation_volatility
        years = np.arange(_SPAN)
        rises = [tranche.increase.over(years, years + 1, *prices).mean() for tranche in scheme.benefits.tranches]
        yield Reading("`members`", np.ptp(rises))


def _hedges_on_a_total(scheme: Scheme) -> Iterator[Reading]:
    """How many hedges cover only some members, although the cash flows are not split by status."""
    if scheme.inferred and not scheme.inferred.split:
        partial = [hedge for hedge in scheme.hedges if len(hedge.rows) < len(scheme.members)]
        yield Reading("`hedges`", len(partial))


def _mortality_groups(scheme: Scheme) -> Iterator[Reading]:
    if scheme.inferred:
        yield Reading("`mortality.groups`", len(scheme.spec.mortality.groups))


RULES: list[Rule[Scheme]] = [
    Rule(
        _misfits,
        "the inferred members are a poor fit to {detail}, which they miss by {value:.1%} of their value, so LE01 and "
        "the other sensitivities are uncertain",
        "Check that the increases, retirement age, commutation, spouses and mortality are those behind the flows, that "
        "the tables cover the youngest members, and that the flows hold no expenses or transfers. Then load it again",
        high=0.02,
        kind=Kind.APPROXIMATE,
    ),
    Rule(
        _tails,
        "the flows stop at year {detail}, before they have run off. The liability leaves out later payments, worth "
        "about {value:.1%} more, and the sensitivities are approximate",
        "Give every year, and check the mortality basis",
        high=0.002,
        kind=Kind.APPROXIMATE,
    ),
    Rule(
        _unlike_tranches,
        "the tranches' increases differ by {value:.1%} a year, and the flows say little about their shares, so LE01 "
        "and IE01 may be several percent out",
        "State `members.tranche_shares`",
        high=0.01,
        kind=Kind.APPROXIMATE,
    ),
    Rule(
        _hedges_on_a_total,
        "the flows are not split by status, so the part that is hedged is an estimate",
        "Give a column of cash flows for each status",
        kind=Kind.APPROXIMATE,
    ),
    Rule(
        _mortality_groups,
        "inferred members belong to no group, so only the main bases are used",
        "Remove the groups, and set the main bases to the scheme's average",
        kind=Kind.UNUSED,
    ),
]
