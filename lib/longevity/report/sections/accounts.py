import re

from longevity.report.formats import percent
from longevity.report.pack import Pack
from longevity.report.sections.obligation import LINES
from longevity.report.sums import Sum
from longevity.report.wording import Rows

POSITION = {
    "obligation": "Defined benefit obligation",
    "assets": "Fair value of assets",
    "ceiling_effect": "Effect of the asset ceiling",
    "net_liability": "Net liability (asset)",
}
PROFIT_OR_LOSS = {
    "service_cost": "Current service cost, less members' contributions",
    "past_service_cost": "Past service cost",
    "expenses": "Administration expenses",
    "net_interest": "Net interest",
    "total": "Charge (credit) to profit or loss",
}
OTHER = {name: LINES[name] for name in ("experience", "demographic", "financial")} | {
    "excess_return": "Loss (gain) on assets, apart from interest income",
    "ceiling": "Change in the asset ceiling, apart from interest",
    "total": "Loss (gain) in other comprehensive income",
}
NET = {
    "opening": "Net liability (asset) at the start",
    "profit_or_loss": "Profit or loss",
    "other_comprehensive_income": "Other comprehensive income",
    "employer_contributions": "Employer's contributions",
    "closing": "Net liability (asset) at the end",
}
ASSETS = {
    "opening": "Assets at the start",
    "interest": "Interest income",
    "employer_contributions": "Employer's contributions",
    "member_contributions": "Members' contributions",
    "benefits_paid": "Benefits paid",
    "expenses": "Administration expenses",
    "excess_return": "Return above (below) interest income",
    "closing": "Assets at the end",
}
CEILING = {
    "opening": "Effect at the start",
    "interest": "Interest",
    "remeasurement": "Other change",
    "closing": "Effect at the end",
}
MOVEMENTS = {
    "profit_or_loss": PROFIT_OR_LOSS,
    "other_comprehensive_income": OTHER,
    "net_liability": NET,
    "assets": ASSETS,
    "ceiling": CEILING,
}


def position(pack: Pack, amounts: dict[str, float]) -> Rows:
    now = {name: amounts[name] for name in POSITION} | {"assets": -amounts["assets"]}
    before = {name: pack.before("accounts", "position", name) for name in POSITION}
    if before["assets"]:
        before["assets"] *= -1
    return pack.statement(POSITION, now, before)


def movement(pack: Pack, name: str) -> Rows:
    assert pack.study.note.movements is not None
    amounts = pack.study.note.movements[name]
    return pack.statement(MOVEMENTS[name], amounts, pack.earlier(amounts, "accounts", name))


def asset_classes(pack: Pack, classes: dict[str, float], total: float) -> Rows:
    before, money = pack.before("accounts", "asset_classes"), pack.money
    amounts = [
        (name, classes.get(name, 0), before.get(name, 0) if before else None) for name in classes | (before or {})
    ]
    amounts.append(("Total", total, pack.before("accounts", "position", "assets")))
    rows = [
        [name, percent(now / total if total else None, 0), *pack.compared(money, now, then)]
        for name, now, then in amounts
    ]
    return Rows(["Class", "Share", *pack.years(money.unit)], rows, [Sum()])


def unmarked_classes(pack: Pack) -> list[str]:
    """Those whose names do not say whether they have a quoted price. Cash and insurance policies need not."""
    marked = re.compile(r"\b((un|non)?(quoted|listed)|cash|insurance|insured|buy-ins?|annuit(y|ies))\b", re.IGNORECASE)
    return [name for name, amount in pack.study.note.given.asset_classes.items() if amount and not marked.search(name)]
