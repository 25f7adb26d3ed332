"""The rules for each kind of amount, which is judged against the scheme's own obligation, payroll and pensions."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from longevity.checks.kinds import by_place, given
from longevity.checks.rule import Reading, Rule
from longevity.core.valuation.members import ACTIVE, DEFERRED
from longevity.inputs.settings.kinds import Holds
from longevity.scheme.scheme import Scheme


@dataclass(frozen=True)
class Scale:
    """A scheme, with the figures that show how large its amounts should be."""

    scheme: Scheme
    obligation: float

    @property
    def greatest_obligation(self) -> float:
        """The larger of this year's obligation and last year's, since a settlement may have left little."""
        return max(self.obligation, self.scheme.prior.opening.liability if self.scheme.prior else 0)

    @property
    def payroll(self) -> float:
        """A year's pay of the census's active members."""
        members = self.scheme.members
        return float(np.nansum((members.salary * members.count)[members.status == ACTIVE]))

    @property
    def pensions(self) -> np.ndarray:
        """Each row's yearly pensions, whether or not they are yet paid."""
        return self.scheme.terms.yearly * self.scheme.members.count

    @property
    def in_payment(self) -> float:
        """The total yearly pensions of pensioners and dependants."""
        return float(self.pensions[self.scheme.members.status < DEFERRED].sum())


def _small_amounts(scale: Scale) -> Iterator[Reading]:
    """Each amount that is below the least usual for its kind, as an ordinary one would be if given in thousands."""
    slight = max(2e-5 * scale.obligation, min(5e-4 * scale.obligation, 1000)), "the obligation"
    usual = {
        Holds.CONTRIBUTION: (max(2e-4 * scale.obligation, slight[0]), "the obligation"),
        Holds.PART_OF_PAYROLL: (0.001 * scale.payroll, "the payroll") if scale.payroll else slight,
        Holds.YEARS_BENEFITS: (0.05 * scale.in_payment, "a year's pensions") if scale.in_payment else slight,
        Holds.AMOUNT: slight,
        Holds.CONSIDERATION: (5e-4 * scale.obligation, "the obligation"),
        Holds.STATEMENT: slight,
        Holds.CEILING: slight,
    }
    if not _expected_payroll(scale):
        usual[Holds.PAYROLL] = 0.001 * scale.obligation, "the obligation"
    for kind, (least, yardstick) in usual.items():
        least = max(least, min(1, scale.obligation / 1000))  # less than 1 is a rate, unless the scheme is a toy
        for where, amounts in by_place(scale.scheme, kind).items():
            amount = (max if kind is Holds.STATEMENT else min)(amounts, key=abs)
            if abs(amount) * len(amounts) < least:
                yield Reading(where, True, f"{amount:,.10g} is very small beside {yardstick}")


def _large_amounts(scale: Scale) -> Iterator[Reading]:
    """The largest amount of each setting, as a multiple of the obligation."""
    kinds = Holds.CONTRIBUTION, Holds.PART_OF_PAYROLL, Holds.YEARS_BENEFITS, Holds.AMOUNT, Holds.CONSIDERATION
    for where, amounts in by_place(scale.scheme, *kinds, Holds.STATEMENT).items():
        if scale.greatest_obligation:
            yield Reading(where, max(map(abs, amounts)) / scale.greatest_obligation)


def _small_assets(scale: Scale) -> Iterator[Reading]:
    """Each figure for assets that is tiny beside the scheme. Assets that leave out a buy-in may rightly be so."""
    if any(hedge.type == "buy-in" and hedge.included_in_assets is False for hedge in scale.scheme.spec.hedges):
        return
    for assets in given(scale.scheme, Holds.ASSETS):
        if assets.value < scale.pensions.sum() / 10:
            yield Reading(assets.where, True, "a tenth of a year's pensions")
        elif assets.value < scale.obligation / 400:
            yield Reading(assets.where, True, "0.25% of the obligation")


def _large_assets(scale: Scale) -> Iterator[Reading]:
    """Each figure for assets, as a multiple of the obligation. Earlier assets may have backed last year's."""
    for assets in given(scale.scheme, Holds.ASSETS):
        obligation = scale.obligation if assets.key == ("accounts", "assets") else scale.greatest_obligation
        if obligation:
            yield Reading(assets.where, assets.value / obligation)


def _expected_payroll(scale: Scale) -> float:
    """The pay that the census's active members would be expected to earn over the accounting period."""
    scheme = scale.scheme
    if scheme.roll and "payroll" in scheme.roll.adjustments:
        return scheme.roll.adjustments["payroll"]["expected"]
    return scale.payroll * (scheme.prior.opening.years if scheme.prior else 1)


def _payroll(scale: Scale) -> Iterator[Reading]:
    """Whether the payroll that was given is far from the one expected.

    A roll-forward knows the period's pay. A census at the year-end lacks those who left, so it is a rough guide.
    """
    expected, leeway = _expected_payroll(scale), 2 if scale.scheme.roll else 5
    for pay in scale.scheme.numbers:
        if pay.holds is Holds.PAYROLL and expected and (pay.value or scale.scheme.roll):
            yield Reading(pay.where, not expected / leeway <= pay.value <= expected * leeway)


def _benefits_paid(scale: Scale) -> Iterator[Reading]:
    """Whether the benefits paid are far from those expected.

    With neither `prior` nor an older census, the figure is not used.
    """
    prior, roll = scale.scheme.prior, scale.scheme.roll
    if prior:
        expected, source = prior.opening.expected_benefits, "last year's expected figure"
    elif roll and "benefits_paid" in roll.adjustments:
        expected, source = roll.adjustments["benefits_paid"]["expected"], "the payments expected of the census"
    else:
        return
    for paid in scale.scheme.numbers:
        if paid.holds is Holds.BENEFITS_PAID:
            yield Reading(paid.where, not expected / 2 <= paid.value <= 3 * expected, source)


def _considerations(scale: Scale) -> Iterator[Reading]:
    """What was paid for each settlement or transfer, as a multiple of its stated obligation."""
    for paid in given(scale.scheme, Holds.CONSIDERATION):
        if paid.owner.obligation:
            yield Reading(paid.where, paid.value / abs(paid.owner.obligation))


WHOLE_UNITS = "Check that it is in whole currency units"

RULES: list[Rule[Scale]] = [
    Rule(_small_amounts, "{detail}", "Give an amount in whole currency units, not in thousands or as a rate"),
    Rule(_large_amounts, "this is {value:,.1f} times the obligation", WHOLE_UNITS, high=5),
    Rule(_small_assets, "is less than {detail}", WHOLE_UNITS, sentence=True),
    Rule(
        _large_assets,
        "they are {value:,.1f} times the liability",
        "Check that they and the pensions are in the same units, and that the census is complete",
        high=5,
    ),
    Rule(
        _payroll,
        "is far from the pay expected of the census's active members",
        "Check that it is for the accounting period alone, and in whole currency units",
        sentence=True,
    ),
    Rule(
        _benefits_paid,
        "is far from {detail}",
        "Check it, and that it is in whole currency units",
        sentence=True,
    ),
    Rule(
        _considerations,
        "this is {value:.3g} times the event's `obligation`",
        "Check that both are in whole currency units",
        0.02,
        20,
    ),
]
