"""The period's cost (IAS 19.120), and the movement in the assets and the net liability. Costs are positive."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

from longevity.accounting.ceiling import AssetCeiling
from longevity.accounting.obligation import ObligationReconciliation
from longevity.accounting.timeline import Flow

Lines = dict[str, float]


@dataclass(frozen=True)
class AssetYear:
    """The preparer's figures for the assets over the period. A plan that is not `funded` earns no interest income."""

    opening: float
    closing: float
    opening_ceiling_effect: float
    ceiling: AssetCeiling
    employer_contributions: Sequence[Flow]
    member_contributions: Sequence[Flow]
    expenses: float
    benefits_paid_by_employer: float
    funded: bool


def total(flows: Sequence[Flow]) -> float:
    return sum((amount for _, amount in flows), 0.0)


def _non_zero(**lines: float) -> Lines:
    return {name: amount for name, amount in lines.items() if amount}


def asset_flows(
    movement: ObligationReconciliation, year: AssetYear
) -> tuple[dict[str, Sequence[Flow]], dict[float, float]]:
    """The payments into and out of the assets by kind, and the fair values known at events' dates (IAS 19.125)."""
    paid = -movement.lines["benefits_paid"]
    from_assets = 1 - year.benefits_paid_by_employer / paid if paid else 1.0
    events: list[Flow] = []
    flows: dict[str, Sequence[Flow]] = {
        "opening": [(0.0, year.opening)],
        "contributions": [*year.employer_contributions, *year.member_contributions],
        "expenses": movement.timeline.evenly(-year.expenses),
        "benefits_paid": [(time, amount * from_assets) for time, amount in movement.payments],
        "events": events,
    }
    restated = {}
    for event in movement.history.events:
        if event.assets_before is not None:  # it is after whatever else happened that day
            that_day = [flow for flow in chain(*flows.values()) if flow[0] == event.time]
            restated[event.time] = event.assets_before - total(that_day)
        events.append((event.time, event.assets))
    return flows, restated


def _all_asset_flows(movement: ObligationReconciliation, year: AssetYear) -> tuple[list[Flow], dict[float, float]]:
    """The same, with the payments in one list."""
    flows, restated = asset_flows(movement, year)
    return list(chain(*flows.values())), restated


def ceiling_flows(movement: ObligationReconciliation, year: AssetYear) -> list[Flow]:
    """The opening effect of the asset ceiling, and the change in it on each day with an event (IAS 19.101A and 126).

    Interest on the ceiling's effect runs on these. This year's limit is applied to the surplus at each date.
    """
    timeline, ceiling = movement.timeline, year.ceiling
    assets, restated = _all_asset_flows(movement, year)
    effects = [(0.0, year.opening_ceiling_effect)]
    for time in sorted({event.time for event in movement.history.events}):
        that_day = [each for each in movement.measured if each.event.time == time]
        held = timeline.balance(time, assets, restated) if year.funded else 0.0
        surplus = held - timeline.balance(time, [*movement.flows, *movement.payments])
        carried = timeline.balance(time, effects)
        if any(each.event.financial for each in that_day) and not ceiling.minimum_funding:
            effect = ceiling.effect(surplus)
        else:  # the whole effect is not known at that date, but the event's part in it is
            rise = sum(each.event.assets - each.obligation - each.demographic - each.financial for each in that_day)
            if time in restated:
                earlier = {when: value for when, value in restated.items() if when != time}
                rise += held - timeline.balance(time, assets, earlier)
            effect = max(carried + ceiling.effect(surplus) - ceiling.effect(surplus - rise), 0.0)
        effects.append((time, effect - carried))
    return effects


def movements(movement: ObligationReconciliation, year: AssetYear) -> dict[str, Lines]:
    """The reconciliations of the assets, ceiling and net liability, and the amounts for profit or loss and OCI."""
    obligation, events = movement.lines, movement.history.events
    by_employer = _non_zero(
        benefits_paid_by_employer=year.benefits_paid_by_employer,
        settlements_paid_by_employer=sum(event.price + event.assets for event in events if event.type == "settlement"),
    )
    assets = {
        "opening": year.opening,
        "interest": movement.timeline.interest_on(*_all_asset_flows(movement, year)) if year.funded else 0.0,
        "employer_contributions": total(year.employer_contributions),
        "member_contributions": total(year.member_contributions),
        **by_employer,
        **{name: obligation[name] for name in ("benefits_paid", "settlement_payments") if name in obligation},
        **_non_zero(transfers=sum(event.assets for event in events if event.type == "transfer")),
        "expenses": -year.expenses,
    }
    assets |= {"excess_return": year.closing - sum(assets.values()), "closing": year.closing}
    effect = year.ceiling.effect(year.closing - obligation["closing"])
    on_ceiling = movement.timeline.interest_on(ceiling_flows(movement, year))
    ceiling = {"opening": year.opening_ceiling_effect, "interest": on_ceiling}
    ceiling |= {"remeasurement": effect - sum(ceiling.values()), "closing": effect}
    profit_or_loss: Lines = {
        "service_cost": obligation["service_cost"] - assets["member_contributions"],
        **{name: obligation[name] for name in ("past_service_cost", "settlement") if name in obligation},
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
        **{name: -amount for name, amount in by_employer.items()},
        **_non_zero(transfers=obligation.get("transfers", 0.0) - assets.get("transfers", 0.0)),
        "closing": obligation["closing"] - year.closing + ceiling["closing"],
    }
    return {
        "assets": assets,
        "ceiling": ceiling,
        "profit_or_loss": profit_or_loss | {"total": net["profit_or_loss"]},
        "other_comprehensive_income": other | {"total": net["other_comprehensive_income"]},
        "net_liability": net,
    }
