"""The balance sheet and the year's cost (IAS 19.120), from the preparer's asset figures. Costs are positive."""

from dataclasses import dataclass

from longevity.accounting.reconciliation import Opening

Lines = dict[str, float]


def position(obligation: float, assets: float, ceiling: float | None) -> Lines:
    """`ceiling` is the present value of what the employer can get back from a surplus, if that was assessed."""
    effect = 0.0 if ceiling is None else max(assets - obligation - ceiling, 0)
    return {
        "obligation": obligation,
        "assets": assets,
        "ceiling_effect": effect,
        "net_liability": obligation - assets + effect,
    }


@dataclass(frozen=True)
class AssetYear:
    """Contributions and expenses are taken to fall in the middle of the period."""

    opening: float
    closing: float
    employer_contributions: float
    member_contributions: float
    expenses: float
    opening_ceiling_effect: float
    closing_ceiling_effect: float


def movements(opening: Opening, obligation: Lines, year: AssetYear) -> dict[str, Lines]:
    """The reconciliations of the assets, ceiling and net liability, and the amounts for profit or loss and OCI."""
    inflow = year.employer_contributions + year.member_contributions - year.expenses
    interest = year.opening * opening.interest + inflow * ((1 + opening.interest) ** 0.5 - 1)
    assets = {
        "opening": year.opening,
        "interest": interest + obligation["benefits_paid"] * opening.interest_on_benefits,
        "employer_contributions": year.employer_contributions,
        "member_contributions": year.member_contributions,
        "benefits_paid": obligation["benefits_paid"],
        "expenses": -year.expenses,
    }
    assets |= {"excess_return": year.closing - sum(assets.values()), "closing": year.closing}
    ceiling = {"opening": year.opening_ceiling_effect, "interest": year.opening_ceiling_effect * opening.interest}
    ceiling |= {
        "remeasurement": year.closing_ceiling_effect - sum(ceiling.values()),
        "closing": year.closing_ceiling_effect,
    }
    profit_or_loss = {
        "service_cost": obligation["service_cost"] - year.member_contributions,
        "past_service_cost": obligation["past_service_cost"],
        "expenses": year.expenses,
        "net_interest": obligation["interest"] - assets["interest"] + ceiling["interest"],
    }
    other = {name: obligation[name] for name in ("experience", "demographic", "financial")}
    other |= {"excess_return": -assets["excess_return"], "ceiling": ceiling["remeasurement"]}
    net = {
        "opening": obligation["opening"] - year.opening + ceiling["opening"],
        "profit_or_loss": sum(profit_or_loss.values()),
        "other_comprehensive_income": sum(other.values()),
        "employer_contributions": -year.employer_contributions,
        "closing": obligation["closing"] - year.closing + ceiling["closing"],
    }
    return {
        "assets": assets,
        "ceiling": ceiling,
        "profit_or_loss": profit_or_loss | {"total": net["profit_or_loss"]},
        "other_comprehensive_income": other | {"total": net["other_comprehensive_income"]},
        "net_liability": net,
    }
