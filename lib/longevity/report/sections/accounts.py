from collections.abc import Iterator

from longevity.report.blocks import Block, Heading, Table, Text
from longevity.report.formats import percent
from longevity.report.pack import Pack
from longevity.report.sections.obligation import LINES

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


def blocks(pack: Pack) -> Iterator[Block]:
    note, money = pack.study.note, pack.money
    if note.position is None:
        return
    yield Heading("Amounts in the accounts")
    yield Heading("Balance sheet", 2, "IAS 19.63, 64")
    words = (
        "Asset values and contributions are the preparer's figures. The asset ceiling limits a surplus to what the "
        "employer can recover through refunds or lower contributions."
    )
    yield Text(
        words
        + " No ceiling was supplied, so the surplus below has not been tested against one." * note.surplus_untested
    )
    yield pack.statement(
        "The net defined benefit liability", POSITION, note.position, ("accounts", "position"), deducted="assets"
    )

    def statement(caption: str, lines: dict[str, str], name: str) -> Table:
        assert note.movements is not None
        return pack.statement(caption, lines, note.movements[name], ("accounts", name))

    if note.movements is None:
        yield Text(
            "The cost for the year and the movement in assets are not shown. They need last year's results, last "
            "year's assets and the employer's contributions.",
            callout=True,
        )
    else:
        yield Heading("Cost for the year", 2, "IAS 19.120")
        yield statement("Profit or loss", PROFIT_OR_LOSS, "profit_or_loss")
        yield statement("Other comprehensive income", OTHER, "other_comprehensive_income")
        yield Heading("Movement in the net liability and assets", 2, "IAS 19.140, 141")
        yield statement("Reconciliation of the net liability", NET, "net_liability")
        yield statement("Reconciliation of the assets", ASSETS, "assets")
        if any(note.movements["ceiling"].values()):
            yield statement("Reconciliation of the effect of the asset ceiling", CEILING, "ceiling")
    if classes := note.given.asset_classes:
        yield Heading("Classes of asset", 2, "IAS 19.142")
        before, total = pack.before("accounts", "asset_classes"), note.position["assets"]
        amounts = [
            (name, classes.get(name, 0), before.get(name, 0) if before else None) for name in classes | (before or {})
        ]
        amounts.append(("Total", total, pack.before("accounts", "position", "assets")))
        rows = [
            [name, percent(now / total if total else None, 0), *pack.compared(money, now, then)]
            for name, now, then in amounts
        ]
        yield Table("Fair value of the assets", ["Class", "Share", *pack.years(money.unit)], rows, totals=[-1])
