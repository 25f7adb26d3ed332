"""The workings of net interest, from which a reader can calculate it again (IAS 19.123 to 126).

The period is cut wherever the plan was remeasured. In each part, an amount that is held for t years at that part's
discount rate i earns amount × ((1 + i)^t − 1).
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import log

from longevity.accounting.net_liability import AssetYear, asset_flows, ceiling_flows
from longevity.accounting.obligation import ObligationReconciliation
from longevity.accounting.timeline import Flow

BALANCES = ("obligation", "assets", "ceiling")
DATED = ("remeasurement", "events", "other_basis")


@dataclass(frozen=True)
class AmountHeld:
    """An amount that bears interest for the last `years` of a part of the period.

    balance: which of `BALANCES` it is in.
    kind: "brought_forward", or the kind of flow, such as "service_cost". One in `DATED` is all on one day.
    """

    balance: str
    kind: str
    amount: float
    years: float


@dataclass(frozen=True)
class InterestPart:
    """A part of the period with one discount rate. `start` and `end` are years into the period."""

    start: float
    end: float
    rate: float
    held: tuple[AmountHeld, ...]

    def interest(self, balance: str) -> float:
        return sum(each.amount * ((1 + self.rate) ** each.years - 1) for each in self.held if each.balance == balance)


def interest_parts(movement: ObligationReconciliation, year: AssetYear | None) -> list[InterestPart]:
    """Each part of the period in turn. Without the assets' `year`, they cover the obligation alone."""
    flows: dict[str, Mapping[str, Sequence[Flow]]] = {"obligation": _obligation_flows(movement)}
    fair_values: Mapping[float, float] = {}
    if year and year.funded:
        flows["assets"], fair_values = asset_flows(movement, year)
    if year:
        opening, *changes = ceiling_flows(movement, year)
        flows["ceiling"] = {"opening": [opening], "events": changes}
    carried = {balance: sum(amount for _, amount in kinds["opening"]) for balance, kinds in flows.items()}
    parts = []
    for start, end, rate in movement.timeline.parts:
        if end <= start:
            continue
        if start in fair_values:
            carried["assets"] = fair_values[start]
        held = [AmountHeld(balance, "brought_forward", amount, end - start) for balance, amount in carried.items()]
        for balance, kinds in flows.items():
            for kind in kinds.keys() - {"opening"}:
                within = [(time, amount) for time, amount in kinds[kind] if start <= time < end]
                if kind in DATED:
                    held += [AmountHeld(balance, kind, amount, end - time) for time, amount in within]
                else:
                    held += [AmountHeld(balance, kind, *each) for each in _pooled(within, end, rate)]
        part = InterestPart(start, end, rate, tuple(sorted(held, key=lambda each: (-each.years, each.kind))))
        for balance in carried:
            carried[balance] = sum(each.amount for each in held if each.balance == balance) + part.interest(balance)
        parts.append(part)
    return parts


def _obligation_flows(movement: ObligationReconciliation) -> dict[str, Sequence[Flow]]:
    """The flows on which the obligation bears interest, by kind.

    An event that did not remeasure the plan was measured on other assumptions than those in force at its date.
    `other_basis` is the difference, so that interest runs on the event's value on the assumptions in force.
    """
    remeasured, other_basis = list[Flow](), list[Flow]()
    for each in movement.measured:
        effects = remeasured if each.event.financial else other_basis
        effects.append((each.event.time, each.demographic + each.financial))
    return {
        "opening": [(0.0, movement.lines["opening"])],
        "service_cost": movement.service[1],
        "benefits_paid": movement.payments,
        "events": [(each.event.time, each.obligation) for each in movement.measured],
        "remeasurement": remeasured,
        "other_basis": other_basis,
    }


def _pooled(flows: Sequence[Flow], end: float, rate: float) -> Iterator[tuple[float, float]]:
    """The flows of each sign as one total, with the years for which it must be held to earn the same interest."""
    for sign in (1, -1):
        alike = [(time, amount) for time, amount in flows if amount * sign > 0]
        total = sum(amount for _, amount in alike)
        if len({time for time, _ in alike}) == 1 or (alike and not rate):
            yield total, end - alike[0][0]
        elif alike:
            grown = sum(amount * (1 + rate) ** (end - time) for time, amount in alike)
            yield total, log(grown / total) / log(1 + rate)
