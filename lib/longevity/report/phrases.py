"""Assumptions as short phrases, for the pack's tables and for `longevity check`."""

from longevity.mortality.basis import Basis
from longevity.report.formats import counted, rate
from longevity.valuation.benefits import Growth


def table_in_words(basis: Basis) -> str:
    words = f"{rate(basis.multiplier)} of {basis.table.name}"
    if basis.base_year is not None:
        words += f", base year {basis.base_year}"
    if basis.age_rating:
        way = "older" if basis.age_rating > 0 else "younger"
        words += f", with lives treated as {counted(abs(basis.age_rating), 'year')} {way}"
    return words


def growth_in_words(growth: Growth) -> str:
    if not growth.linked:
        return f"Fixed {rate(growth.rate)}" if growth.rate else "None"
    margin = f" {'plus' if growth.rate > 0 else 'less'} {rate(abs(growth.rate))}" * bool(growth.rate)
    bounds = [
        f", {name} {rate(bound)}" for name, bound in (("floor", growth.floor), ("cap", growth.cap)) if bound is not None
    ]
    return f"Inflation{margin}{''.join(bounds)}"
