"""Warnings about named scenarios."""

from collections.abc import Iterator

from longevity.core.risk.scenarios import scenario_effect
from longevity.core.valuation.engine import Valuation
from longevity.findings import ADVICE, Finding, Kind
from longevity.scheme.scheme import Scheme


def scenarios_without_effect(scheme: Scheme, valuation: Valuation) -> Iterator[Finding]:
    """A warning, with the reason, for each scenario that leaves the liability as it is."""
    for name, scenario in scheme.scenarios.items():
        if scenario.change == 0:
            reason = f"it does not change death rates. {ADVICE}Give a `change`, such as -20%"
        elif scenario.last_year is not None and scenario.last_year < int(scheme.mortality.time):
            reason = (
                f"it ends in {scenario.last_year}, and only later deaths affect the liability. {ADVICE}Move it later"
            )
        elif valuation.total and abs(scenario_effect(valuation, scenario)) < 1e-12 * abs(valuation.total):
            reason = f"no payment depends on deaths at its ages in its years. {ADVICE}Check `from`, `to` and `ages`"
        else:
            continue
        yield Finding(Kind.UNUSED, "`scenarios`", f"'{name}' has no effect, because {reason}, or remove it.")
