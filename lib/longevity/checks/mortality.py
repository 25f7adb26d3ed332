"""What the rules measure in the mortality bases."""

from collections.abc import Iterator

import numpy as np

from longevity.checks.kinds import sizes
from longevity.checks.rule import Reading, spikes
from longevity.core.mortality.basis import Basis
from longevity.inputs.settings.kinds import Holds
from longevity.inputs.settings.schema import BasisSpec
from longevity.scheme.bases import basis_specs
from longevity.scheme.scheme import Scheme

FEWEST_AGES = 20  # a shorter table is a worked example, and no claim about real lives


def _bases(scheme: Scheme, key: str) -> Iterator[tuple[str, BasisSpec, Basis]]:
    """Each mortality basis, with the place where `key` is set. A group that only inherits that key is left out."""
    specs = basis_specs(scheme.spec.mortality)
    for (sex, group), (spec, path) in specs.items():
        inherited = group and (sex, "") in specs and getattr(spec, key) is getattr(specs[sex, ""][0], key)
        if not inherited:
            yield f"`{'.'.join(path)}.{key}`", spec, scheme.mortality.bases[sex, group]


def is_whole(basis: Basis) -> bool:
    """Whether the table has enough ages to describe real lives."""
    return len(basis.table.rates) >= FEWEST_AGES


def age_ratings(scheme: Scheme) -> Iterator[Reading]:
    return (Reading(where, basis.age_rating) for where, _, basis in _bases(scheme, "age_rating"))


def years_since_base(scheme: Scheme) -> Iterator[Reading]:
    for where, spec, basis in _bases(scheme, "base_year"):
        if spec.base_time and basis.improvement.rates.any():
            yield Reading(where, scheme.mortality.time - spec.base_time, int(spec.base_time))


def _log_rates(scheme: Scheme) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Each table's ages and log rates from 25. Below that, real tables are rough."""
    for where, _, basis in _bases(scheme, "table"):
        ages = basis.table.first_age + np.arange(len(basis.table.rates))
        if (kept := ages >= 25).sum() > 2:
            yield where, ages[kept], np.log(np.maximum(basis.table.rates[kept], 1e-9))


def _spikes(logs: np.ndarray) -> np.ndarray:
    return np.exp(spikes(logs))


def table_spikes(scheme: Scheme) -> Iterator[Reading]:
    """The largest factor by which one death rate of each table stands out from both its neighbours."""
    for where, ages, logs in _log_rates(scheme):
        yield Reading(where, _spikes(logs).max(), ages[_spikes(logs).argmax() + 1])


def table_steps(scheme: Scheme) -> Iterator[Reading]:
    """The largest factor by which each table's death rate changes from one age to the next."""
    for where, ages, logs in _log_rates(scheme):
        if _spikes(logs).max() <= 3:  # a spike has its own rule
            steps = np.exp(abs(np.diff(logs[:-1])))  # the closing rate is always a step
            yield Reading(where, steps.max(), ages[steps.argmax() + 1])


def table_slopes(scheme: Scheme) -> Iterator[Reading]:
    """Each table's death rate at 90, as a multiple of that at 60."""
    for where, ages, logs in _log_rates(scheme):
        if ages[0] <= 60 and ages[-1] >= 90:
            yield Reading(where, np.exp(logs[90 - ages[0]] - logs[60 - ages[0]]))


def _improvements(scheme: Scheme) -> Iterator[tuple[str, np.ndarray]]:
    """Each basis's mean yearly improvement by age, from 0, over the coming twenty years."""
    for where, _, basis in _bases(scheme, "improvement"):
        yield where, basis.improvement.at(int(scheme.mortality.time) + np.arange(1, 21)).mean(axis=1)


def mean_improvements(scheme: Scheme) -> Iterator[Reading]:
    return (Reading(where, rates[60:86].mean()) for where, rates in _improvements(scheme))


def improvement_spikes(scheme: Scheme) -> Iterator[Reading]:
    for where, rates in _improvements(scheme):
        yield Reading(where, spikes(rates).max(), spikes(rates).argmax() + 1)


def largest_improvements(scheme: Scheme) -> Iterator[Reading]:
    return (Reading(where, rates[55:101].max()) for where, rates in _improvements(scheme))


def small_improvements(scheme: Scheme) -> Iterator[Reading]:
    yield from (Reading(where, abs(rates).max()) for where, rates in _improvements(scheme) if rates.any())
    yield from sizes(Holds.IMPROVEMENT)(scheme)


def life_expectancies(scheme: Scheme) -> Iterator[Reading]:
    """The cohort life expectancy at 65 on each basis."""
    for life, (_, path) in basis_specs(scheme.spec.mortality).items():
        basis = scheme.mortality.bases[life]
        if is_whole(basis) and basis.first_age <= 65:
            rates = scheme.mortality.rates[list(scheme.mortality.bases).index(life)]
            yield Reading(f"`{'.'.join(path)}`", np.cumprod(1 - np.diagonal(rates[65:])).sum() + 0.5)


def womens_lead(scheme: Scheme) -> Iterator[Reading]:
    """The years by which women of 65 outlive men.

    This uses the base tables alone, since multipliers and improvements may rightly narrow the gap.
    """
    tables = {sex: basis.table for sex, basis in scheme.mortality.main.items() if is_whole(basis)}
    if len(tables) == 2 and all(table.first_age <= 65 < table.last_age for table in tables.values()):
        years = {sex: np.cumprod(1 - table.rates[65 - table.first_age :]).sum() for sex, table in tables.items()}
        yield Reading("`mortality`", years["female"] - years["male"], years["male"] - years["female"])
