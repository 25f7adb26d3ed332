"""An accounting period: the movement in the obligation, and its events."""

from collections.abc import Iterator
from datetime import date
from functools import cached_property

from longevity.accounting import rates
from longevity.accounting.events import DatedAssumptions, History
from longevity.accounting.given import PreparersFigures
from longevity.accounting.obligation import ObligationReconciliation, ValuedEvent
from longevity.accounting.sequence import PeriodSequence
from longevity.accounting.unnamed_changes import unnamed_changes
from longevity.core.valuation.benefits import INFLATION
from longevity.core.valuation.engine import Valuation
from longevity.core.valuation.members import ACTIVE
from longevity.findings import ADVICE, Finding, Kind
from longevity.result_types import Correction, EventAssumptions, EventResults, PeriodDates

LARGE_EXPERIENCE = 0.05  # of the obligation


class AccountingPeriod:
    """The accounting period from `start` to `end`: the movement in the obligation, its events, and doubts about them.

    rolled: the sequence of an older census, if the period closes with its expected members.
    """

    def __init__(
        self,
        given: PreparersFigures,
        start: date,
        end: date,
        history: History,
        valuation: Valuation,
        rolled: PeriodSequence | None,
    ) -> None:
        self.given, self.start, self.end, self.history = given, start, end, history
        stated = given.benefits_paid, given.service_cost, given.past_service_cost, given.payroll
        self.movement = ObligationReconciliation(history, valuation, *stated, rolled)

    @cached_property
    def events(self) -> list[EventResults]:
        """The events to be disclosed, in order of date.

        If the preparer states a past service cost, it replaces the changes of rules that were found but not declared.
        """
        stated, rows = self.given.past_service_cost, list[EventResults]()
        for each in self.movement.measured:
            event = each.event
            if event.type != "correction" and (not event.found or (stated is None and self._has_any_effect(each))):
                rows.append(self._results(each))
        if stated:
            rows.append(
                EventResults(
                    name="Past service cost",
                    type="amendment",
                    date=self.end.isoformat(),
                    obligation=stated,
                    assets=0.0,
                    cost=stated,
                    assumptions=self._assumptions(self.history.closing_basis, remeasured=False),
                    confirmed=True,
                    members=None,
                    changes=[],
                )
            )
        return rows

    @property
    def corrections(self) -> list[Correction]:
        """The errors in last year's rules that were put right. Their amounts are within experience."""
        corrected = [each for each in self.movement.measured if each.event.type == "correction"]
        return [Correction(name=each.event.name, amount=each.obligation) for each in corrected if each.event.confirmed]

    def _has_any_effect(self, each: ValuedEvent) -> bool:
        return abs(each.obligation) > 1e-10 * max(self.movement.closing.total, self.history.opening.liability)

    def _results(self, each: ValuedEvent) -> EventResults:
        event, lives = each.event, each.transition.lives
        amounts = zip(event.changes, each.by_change, strict=True)
        return EventResults(
            name=event.name,
            type=event.type,
            date=event.date.isoformat(),
            obligation=each.obligation,
            assets=event.assets,
            cost=each.cost,
            assumptions=self._assumptions(each.bases.own, remeasured=event.financial is not None),
            confirmed=event.confirmed,
            members=None if lives is None else float(lives),
            changes=[{"key": change.key, "name": change.name, "amount": amount} for change, amount in amounts],
        )

    def _assumptions(self, basis: DatedAssumptions, remeasured: bool) -> EventAssumptions:
        """An event's assumptions as single yearly rates. A rate on which no benefit depends is None."""
        financial, history = basis.assumed.financial, self.history
        valuation = self.movement.closing.with_financial(financial)
        discount, inflation = (rates.single_equivalent(valuation, name) for name in ("discount", "inflation"))
        indices = {INFLATION: inflation, **rates.index_rates(valuation, inflation)}
        salary = rates.yearly_growth(financial.salary, indices, financial.inflation_volatility)
        had_actives = (history.members.status == ACTIVE).any() or "salary" not in history.opening.unused
        return EventAssumptions(
            discount_rate=float(financial.discount.spot(15)) if discount is None else discount,
            inflation=inflation or None,
            salary_growth=(salary or None) if had_actives else None,
            remeasured=remeasured,
        )

    @property
    def dates(self) -> PeriodDates:
        return {"years": self.history.opening.years, "start": self.start.isoformat(), "end": self.end.isoformat()}

    def doubts(self) -> Iterator[Finding]:
        """Warnings about the period, such as a very large experience gain or loss."""
        yield from unnamed_changes(self.movement)
        lines, given = self.movement.lines, self.given
        obligation = max(lines["opening"], lines["closing"])
        share = lines["experience"] / obligation if obligation else 0.0
        if abs(share) > LARGE_EXPERIENCE * max(self.history.opening.years, 1):
            yield Finding.sentence(
                Kind.IMPLAUSIBLE,
                "",
                f"The experience {'loss' if share > 0 else 'gain'} is unusually large, at {abs(share):.1%} of the "
                f"obligation. {ADVICE}Check the census and `accounts.benefits_paid`, and give any settlement, transfer "
                "or curtailment under `accounts.events`.",
            )
        expected = self.movement.expected_benefits
        excess = (given.benefits_paid or 0) - expected
        if excess > max(expected / 2, 0.02 * lines["opening"]):
            yield Finding.sentence(
                Kind.IMPLAUSIBLE,
                "`accounts.benefits_paid`",
                "`accounts.benefits_paid` is so far above the expected figure that it may hold a settlement. "
                f"{ADVICE}If it does, take the price out, and give it under `accounts.events`.",
            )
        if given.payroll is not None and self.movement.service[0] != "actual" and lines["service_cost"]:
            reason = "there is no salary to compare it with" if given.service_cost is None else "that is stated"
            yield Finding.sentence(
                Kind.UNUSED,
                "`accounts.payroll`",
                f"`accounts.payroll` does not affect the service cost, since {reason}.",
            )
        for each in self.movement.measured:
            event = each.event
            if event.type == "settlement" and not -each.obligation / 2 <= event.price <= -2 * each.obligation:
                yield Finding(
                    Kind.IMPLAUSIBLE,
                    "`accounts.events`",
                    f"the price of the settlement of {event.date} is far from the obligation "
                    f"settled. {ADVICE}Check it, and who is named.",
                )
            if event.type == "transfer" and each.obligation and not event.assets and self.given.assets:
                yield Finding(
                    Kind.IMPLAUSIBLE,
                    "`accounts.events`",
                    f"the transfer of {event.date} moves no assets. {ADVICE}Check `assets_transferred`.",
                )
