from longevity.report.formats import yearly_rate
from longevity.report.pack import Pack
from longevity.report.sections.obligation import cash_flows
from longevity.report.wording import Rows

__all__ = ["cash_flows", "headlines", "rests_on_model"]


def headlines(pack: Pack) -> Rows:
    study, position = pack.study, pack.study.note.position
    money, small = pack.money, pack.le01_money
    rows = [[f"Liability, {money.unit}", *pack.compared(money, study.liability, pack.before("liability", "total"))]]
    if position:
        before = pack.before("accounts", "position", "net_liability")
        rows.append([f"Net liability (asset), {money.unit}", *pack.compared(money, position["net_liability"], before)])
    if pack.has.pensions:
        rows.append([f"LE01, {small.unit}", *pack.compared(small, study.le01, pack.before("le01", "total"))])
    discount = study.note.assumptions["discount_rate"], pack.before("assumptions", "discount_rate")
    rows.append(["Discount rate", *pack.compared(yearly_rate, *discount)])
    return Rows(["", *pack.years()], rows)


def rests_on_model(pack: Pack) -> bool:
    """Whether any of the scheme's tables or improvements is `fitted`."""
    bases = pack.study.scheme.mortality.bases.values()
    return any("model's rates" in basis.table.name + basis.improvement.name for basis in bases)
