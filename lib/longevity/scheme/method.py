"""The choices of method that affect comparison with another year."""

from typing import Any

from longevity.inputs.settings.schema import CurveSpec, IndexSpec, PackSpec

# What a folder that does not record these choices used.
FIRST_METHODS = {"timing of pay rises": "steady", "timing of exits": "mid-year"}


def method_of(spec: PackSpec) -> dict[str, Any]:
    """Each choice of method in words, by its name. A pack discloses those that differ from last year's."""
    every = spec.benefits.every
    ages = {terms.retirement_age for terms in every}
    ages |= {tranche.retirement_age for terms in every for tranche in terms.tranches.values()}
    curves = {name: getattr(spec.financial, name) for name in ("discount_rate", "inflation")}
    return {
        "payment timing": spec.benefits.payments,
        "retirement ages": ", ".join(f"{age:g}" for age in sorted(filter(None, ages))) or None,
        "tranches": ", ".join(spec.benefits.tranches),
        "date of the proportion married": ", ".join(sorted({terms.spouse.married_at for terms in every})),
        **{f"form of the {name.replace('_', ' ')} assumption": _form(curve) for name, curve in curves.items()},
        **{f"form of the {name} assumption": _form(index) for name, index in spec.financial.indices.items()},
        "timing of pay rises": "yearly" if spec.financial.next_pay_rise else "steady",
        "timing of exits": ", ".join(sorted({terms.exits for terms in every})),
        "value of caps and floors": "expected value" if spec.financial.inflation_volatility else "no volatility",
        "life expectancy ages": f"{spec.life_expectancy.age} and {spec.life_expectancy.future_age}",
        "life expectancy sensitivity": spec.sensitivities.life_expectancy,
        **{
            f"{name.replace('_', ' ')} sensitivity": f"{size * 100:g}%"
            for name, size in spec.sensitivities
            if name != "life_expectancy"
        },
        "risk model": spec.risk and f"{spec.risk.model} at {spec.risk.level * 100:g}% over {spec.risk.horizon} years",
        "mortality trend": spec.risk and spec.risk.trend,
    }


def _form(curve: CurveSpec | None) -> str:
    if isinstance(curve, IndexSpec) and curve.index:
        return "margin on another index"
    return f"curve, {curve.extrapolation} extrapolation" if curve and curve.file else "single rate"
