"""The choices of method that affect comparison with another year."""

from typing import Any

from longevity.inputs.settings.schema import PackSpec


def method_of(spec: PackSpec) -> dict[str, Any]:
    ages = {spec.benefits.retirement_age, *(tranche.retirement_age for tranche in spec.benefits.tranches.values())}
    curves = {name: getattr(spec.financial, name) for name in ("discount_rate", "inflation")}
    return {
        "payment timing": spec.benefits.payments,
        "retirement ages": ", ".join(f"{age:g}" for age in sorted(filter(None, ages))) or None,
        "tranches": ", ".join(spec.benefits.tranches),
        "date of the proportion married": spec.benefits.spouse.married_at,
        **{
            f"form of the {name.replace('_', ' ')} assumption": f"curve, {c.extrapolation} extrapolation"
            if c and c.file
            else "single rate"
            for name, c in curves.items()
        },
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
