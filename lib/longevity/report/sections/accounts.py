"""The tables of the amounts in the accounts: the balance sheet, the cost, the reconciliations and the assets."""

import re
from dataclasses import replace
from typing import Any

from longevity.report.formats import Cell, day, percent
from longevity.report.pack import Pack
from longevity.report.sections.obligation import LINES
from longevity.report.sums import Sum
from longevity.report.wording import UncaptionedTable

POSITION = {
    "obligation": "Defined benefit obligation",
    "assets": "Fair value of assets",
    "ceiling_effect": "Effect of the asset ceiling",
    "net_liability": "Net liability (asset)",
}
PROFIT_OR_LOSS = {
    "service_cost": "Current service cost, less members' contributions",
    "past_service_cost": "Past service cost",
    "settlement": LINES["settlement"],
    "expenses": "Administration expenses",
    "net_interest": "Net interest",
    "total": "Charge (credit) to profit or loss",
}
OTHER = {name: LINES[name] for name in ("experience", "demographic", "financial", "actuarial")} | {
    "excess_return": "Loss (gain) on assets, apart from interest income",
    "ceiling": "Change in the asset ceiling, apart from interest",
    "total": "Loss (gain) in other comprehensive income",
}
NET = {
    "opening": "Net liability (asset) at the start",
    "profit_or_loss": "Profit or loss",
    "other_comprehensive_income": "Other comprehensive income",
    "employer_contributions": "Employer's contributions",
    "benefits_paid_by_employer": "Benefits paid by the employer",
    "settlements_paid_by_employer": "Settlements paid by the employer",
    "transfers": LINES["transfers"],
    "closing": "Net liability (asset) at the end",
}
ASSETS = {
    "opening": "Assets at the start",
    "interest": "Interest income",
    "employer_contributions": "Employer's contributions",
    "member_contributions": "Members' contributions",
    "benefits_paid_by_employer": "Benefits met by the employer",
    "benefits_paid": "Benefits paid",
    "settlements_paid_by_employer": "Settlements met by the employer",
    "settlement_payments": LINES["settlement_payments"],
    "transfers": LINES["transfers"],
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
NEXT_YEAR = {name: PROFIT_OR_LOSS[name] for name in ("service_cost", "expenses", "net_interest", "total")}
MOVEMENTS = {
    "profit_or_loss": PROFIT_OR_LOSS,
    "other_comprehensive_income": OTHER,
    "net_liability": NET,
    "assets": ASSETS,
    "ceiling": CEILING,
}


def position(pack: Pack, amounts: dict[str, float]) -> UncaptionedTable:
    """The balance sheet, with the assets as a negative amount."""
    now = {name: amounts[name] for name in POSITION} | {"assets": -amounts["assets"]}
    before = {name: pack.before("accounts", "position", name) for name in POSITION}
    if before["assets"]:
        before["assets"] *= -1
    return pack.statement(POSITION, now, before)


def movement(pack: Pack, name: str) -> UncaptionedTable:
    """One of the statements in `MOVEMENTS`, beside last year's."""
    assert pack.study.note.movements is not None
    amounts = pack.study.note.movements[name]
    return pack.statement(MOVEMENTS[name], amounts, pack.earlier(amounts, "accounts", name))


def next_year(pack: Pack, amounts: dict[str, float]) -> UncaptionedTable:
    """The projected charge for the coming year, beside the projection made last year."""
    table = pack.statement(NEXT_YEAR, amounts, pack.earlier(amounts, "accounts", "next_year"))
    scheme = pack.study.scheme
    starts = [scheme.spec.valuation_date, *([scheme.prior.date] if scheme.prior else [])][: len(table.header) - 1]
    return replace(table, header=["", *(f"Year after {day(start)}\n{pack.money.unit}" for start in starts)])


def asset_classes(pack: Pack, classes: dict[str, float], total: float) -> UncaptionedTable:
    """The assets by class, with the quoted part of each if the preparer gave that."""
    before, money = pack.before("accounts", "asset_classes"), pack.money
    names = list(classes | (before or {}))

    def column(amounts: dict[str, float] | None, whole: float | None) -> list[Cell]:
        return [*(money(amounts.get(name, 0) if amounts is not None else None) for name in names), money(whole)]

    amounts = [*(classes.get(name, 0) for name in names), total]
    shares = [percent(amount / total if total and classes else None, 0) for amount in amounts]
    now = column(classes if classes or not total else None, total)
    header, columns = ["Class", "Share", *pack.years(money.unit)], [shares, now]
    if pack.study.scheme.prior:
        columns.append(column(before or None, pack.before("accounts", "position", "assets")))
    years = [pack.study.note.given.quoted_assets, pack.before("accounts", "quoted_assets")]
    if any(quoted is not None for quoted in years):
        for label, part in zip(pack.years(), years, strict=False):
            header.append(f"Of which quoted\n{label}, {money.unit}")
            columns.append(column(part, None if part is None else sum(part.values())))
    return UncaptionedTable(header, list(zip([*names, "Total"], *columns, strict=True)), [Sum()])


def says_what_is_quoted(pack: Pack) -> bool:
    """Whether the pack shows which assets are quoted, by `quoted_assets` or by the name of each class.

    Cash and insurance policies need not say.
    """
    given = pack.study.note.given
    marked = re.compile(r"\b((un|non)?(quoted|listed)|cash|insurance|buy-ins?|annuit(y|ies))\b", re.IGNORECASE)
    named = all(marked.search(name) for name, amount in given.asset_classes.items() if amount)
    return named or given.quoted_assets is not None


def policies_were_listed(pack: Pack) -> bool:
    """Whether last year's policies are all known, so that one that is not among them was not yet held."""
    if pack.before("source") == "published":
        return False
    return bool(pack.before("accounts", "policies") or (pack.before("accounts") and not pack.before("hedging")))


def policies(pack: Pack) -> UncaptionedTable:
    """The value of each buy-in and swap, in either year. One that was not held has a dash."""
    now: dict[str, Any] = {policy["name"]: policy for policy in pack.study.note.accounts.policies}
    before = {policy["name"]: policy for policy in pack.before("accounts", "policies") or []}
    rows, absent = [], 0.0 if policies_were_listed(pack) else None
    for name, policy in (before | now).items():
        values = now.get(name, {}).get("value", 0.0), before.get(name, {}).get("value", absent)
        rows.append([name, policy["type"].capitalize(), *pack.compared(pack.money, *values)])
    return UncaptionedTable(["Policy", "Kind", *pack.years(pack.money.unit)], rows)
