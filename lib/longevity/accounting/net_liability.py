"""The period's cost (IAS 19.120), and the movement in the assets and the net liability. Costs are positive."""

from collections.abc import Sequence
from dataclasses import dataclass

from longevity.accounting.movement import Movement
from longevity.accounting.timeline import Flow

Lines = dict[str, float]


@dataclass(frozen=True)
class AssetYear:
    """The preparer's figures for the period. A plan that is not `funded` has no assets, and so no interest income."""

    opening: float
    closing: float
    opening_ceiling_effect: float
    closing_ceiling_effect: float
    employer_contributions: Sequence[Flow]
    member_contributions: Sequence[Flow]
    expenses: float
    benefits_paid_by_employer: float
    funded: bool


def total(flows: Sequence[Flow]) -> float:
    return sum((amount for _, amount in flows), 0.0)


def _used(**lines: float) -> Lines:
    return {name: amount for name, amount in lines.items() if amount}


def movements(movement: Movement, year: AssetYear) -> dict[str, Lines]:
    """The reconciliations of the assets, ceiling and net liability, and the amounts for profit or loss and OCI."""
    obligation, timeline, events = movement.lines, movement.timeline, movement.history.events
    paid = -obligation["benefits_paid"]
    from_assets = 1 - year.benefits_paid_by_employer / paid if paid else 1.0
    settlements = [event for event in events if event.type == "settlement"]
    settled_by_employer = sum(event.price + event.assets for event in settlements)
    transferred = sum(event.assets for event in events if event.type == "transfer")
    flows = [
        (0.0, year.opening),
        *year.employer_contributions,
        *year.member_contributions,
        *timeline.evenly(-year.expenses),
        *((time, amount * from_assets) for time, amount in movement.payments),
        *((event.time, event.assets) for event in events),
    ]
    restated = {event.time: event.assets_before for event in reversed(events) if event.assets_before is not None}
    interest = timeline.interest_on(flows, restated)
    assets = {
        "opening": year.opening,
        "interest": interest if year.funded else 0.0,
        "employer_contributions": total(year.employer_contributions),
        "member_contributions": total(year.member_contributions),
        **_used(benefits_paid_by_employer=year.benefits_paid_by_employer),
        "benefits_paid": obligation["benefits_paid"],
        **_used(settlements_paid_by_employer=settled_by_employer),
        **_used(settlement_payments=obligation.get("settlement_payments", 0.0), transfers=transferred),
        "expenses": -year.expenses,
    }
    assets |= {"excess_return": year.closing - sum(assets.values()), "closing": year.closing}
    ceiling = {"opening": year.opening_ceiling_effect, "interest": year.opening_ceiling_effect * timeline.interest()}
    ceiling |= {
        "remeasurement": year.closing_ceiling_effect - sum(ceiling.values()),
        "closing": year.closing_ceiling_effect,
    }
    profit_or_loss = {
        "service_cost": obligation["service_cost"] - assets["member_contributions"],
        "past_service_cost": obligation["past_service_cost"],
        **({"settlement": obligation["settlement"]} if settlements else {}),
        "expenses": year.expenses,
        "net_interest": obligation["interest"] - assets["interest"] + ceiling["interest"],
    }
    other = {name: obligation[name] for name in ("experience", "demographic", "financial")}
    other |= {"excess_return": -assets["excess_return"], "ceiling": ceiling["remeasurement"]}
    net = {
        "opening": obligation["opening"] - year.opening + ceiling["opening"],
        "profit_or_loss": sum(profit_or_loss.values()),
        "other_comprehensive_income": sum(other.values()),
        "employer_contributions": -assets["employer_contributions"],
        **_used(benefits_paid_by_employer=-year.benefits_paid_by_employer),
        **_used(settlements_paid_by_employer=-settled_by_employer),
        **_used(transfers=obligation.get("transfers", 0.0) - transferred),
        "closing": obligation["closing"] - year.closing + ceiling["closing"],
    }
    return {
        "assets": assets,
        "ceiling": ceiling,
        "profit_or_loss": profit_or_loss | {"total": net["profit_or_loss"]},
        "other_comprehensive_income": other | {"total": net["other_comprehensive_income"]},
        "net_liability": net,
    }
