"""`method: apci`: choosing and checking the data that its settings ask for, and fitting them only once."""

from collections.abc import Iterator, Mapping
from datetime import date

import numpy as np

from longevity.core.mortality.apci import FITTING_AGES, FITTING_YEARS, ApciFit, fit_apci
from longevity.core.mortality.convergence import LongTermRate
from longevity.core.mortality.fits import PANDEMIC_YEARS
from longevity.core.mortality.improvements import Improvement
from longevity.core.mortality.population import DeathsAndExposures, Population
from longevity.errors import InputError, listing
from longevity.files import Log
from longevity.findings import ADVICE, Finding, Kind
from longevity.inputs.settings.packfile import PackFile
from longevity.inputs.settings.schema import ImprovementSpec, PopulationSpec
from longevity.inputs.sources import Sources

NEEDED_AGES = (60, 89)
FEWEST_YEARS = 20
LAST_DISTURBED_YEAR = 2022  # deaths were still well above their trend


def apci_fit(spec: ImprovementSpec, data: PopulationSpec, sex: str, file: PackFile, sources: Sources) -> ApciFit:
    """The fit to one sex. It is kept with the sources, so a new long-term rate or addition does not repeat it."""
    weights = dict(sorted((spec.weights or {}).items()))

    def make(log: Log) -> ApciFit:
        population, _ = Sources(file, sources.cache, log).population(data)
        cells = _selected(population, sex, spec.last_year)
        by_year = _year_weights(cells, weights)
        _check_cells(cells, by_year)
        log.warnings += _short_data(cells)
        log.warnings += _pandemic_at_full_weight(cells, weights)
        return fit_apci(cells, spec.smoothing, by_year)

    return sources.once(("apci", data, sex, spec.last_year, spec.smoothing, weights), make)


def apci_improvement(spec: ImprovementSpec, fit: ApciFit) -> Improvement:
    """The scale of improvements, with a name that states every setting."""
    assert spec.long_term is not None  # the schema requires it
    data, long_term = fit.data, LongTermRate.of(spec.long_term, spec.taper)
    settings = [f"smoothing of {spec.smoothing:g}"]
    if spec.addition:
        settings.append(f"an initial addition of {spec.addition * 100:g}%")
    years_by_weight: dict[float, list[int]] = {}
    for year, weight in sorted((spec.weights or {}).items()):
        years_by_weight.setdefault(weight, []).append(year)
    for weight, years in years_by_weight.items():
        settings.append(f"{weight * 100:g}% weight on {listing(years, FITTING_YEARS)}")
    name = (
        f"APCI, fitted to {data.population} (ages {data.ages[0]}-{data.ages[-1]}, {data.years[0]}-{data.years[-1]}; "
        f"{'; '.join(settings)}), converging to {long_term.words}"
    )
    return fit.improvement(spec.label or name, long_term, spec.addition)


def hindsight(spec: ImprovementSpec, fit: ApciFit, today: date) -> Iterator[Finding]:
    """A warning if `last_year` was left to the data, and they run past the valuation date."""
    last_year = fit.data.years[-1]
    if spec.last_year is None and last_year > today.year:
        yield Finding.sentence(
            Kind.ASSUMED,
            "`last_year`",
            f"The APCI improvements at {today} are fitted to data up to {last_year}, which were not known then. "
            f"{ADVICE}Set `last_year` to the last year that should count.",
        )


def _selected(population: Population, sex: str, last_year: int | None) -> DeathsAndExposures:
    """Ages 20 to 100 over the 41 years to `last_year`, or as many of those as the data have."""
    if not sex and len(population.deaths) > 1:
        raise InputError.sentence(Kind.WHICH_SEX, "sex", f"APCI is fitted to one sex of {population.name} at a time.")
    sex = sex or next(iter(population.deaths))
    earliest, latest = population.reported_years
    last_year = last_year or latest
    if not earliest <= last_year <= latest:
        raise InputError.sentence(
            Kind.INVALID,
            "`last_year`",
            f"`last_year` is {last_year}, but the data for {population.name} cover {earliest}-{latest}. Choose one of "
            "those years, or use newer data.",
        )
    held = next(iter(population.deaths.values())).index
    if held.min() > NEEDED_AGES[0] or held.max() < NEEDED_AGES[1]:
        raise InputError.sentence(
            Kind.MISSING,
            "`data`",
            f"{population.name} has only ages {held.min()}-{held.max()}. Give APCI data that cover at least ages "
            f"{NEEDED_AGES[0]}-{NEEDED_AGES[1]}, and if possible {FITTING_AGES[0]}-{FITTING_AGES[1]}.",
        )
    ages = max(held.min(), FITTING_AGES[0]), min(held.max(), FITTING_AGES[1])
    return population.select(sex, ages, (max(earliest, last_year - FITTING_YEARS + 1), last_year))


def _year_weights(data: DeathsAndExposures, weights: Mapping[int, float]) -> np.ndarray:
    """The weight on each fitted year. A year that `weights` does not name has full weight."""
    span = f"{data.years[0]}-{data.years[-1]}"
    if absent := [year for year in weights if year not in data.years]:
        raise InputError.sentence(
            Kind.CONFLICT,
            "`weights`",
            f"`weights` names {listing(absent)}, but the years fitted for {data.population} are {span}. Remove those "
            "weights, or use data and a `last_year` that include their years.",
        )
    by_year = np.array([weights.get(year, 1.0) for year in data.years.tolist()])
    if np.count_nonzero(by_year) < FEWEST_YEARS:
        raise InputError.sentence(
            Kind.MISSING,
            "`data`",
            f"APCI needs at least {FEWEST_YEARS} years with some weight, and {data.population} has "
            f"{np.count_nonzero(by_year)} in {span}. Use longer data, a later `last_year` or fewer `weights` of 0.",
        )
    return by_year


def _check_cells(data: DeathsAndExposures, weights: np.ndarray) -> None:
    """Refuses a missing cell, or deaths with no exposure, in a year that has some weight."""
    missing = np.isnan(data.deaths + data.exposure) | ((data.exposure <= 0) & (data.deaths > 0))
    rows, columns = np.nonzero(missing & (weights > 0))
    if rows.size:
        cells = [f"age {age} in {year}" for age, year in zip(data.ages[rows], data.years[columns], strict=True)]
        raise InputError.sentence(
            Kind.MISSING,
            "`data`",
            f"{data.population} has no {data.sex} deaths or exposure for {listing(cells, 4)}. Fill them in, or give "
            "those years a weight of 0 in `weights`.",
        )


def _short_data(data: DeathsAndExposures) -> Iterator[Finding]:
    """Missing young ages get no warning: they matter little to a pension, and the scale's name gives the ages."""
    if len(data.years) < FITTING_YEARS or data.ages[-1] < FITTING_AGES[1]:
        yield Finding.sentence(
            Kind.APPROXIMATE,
            "`data`",
            f"The APCI improvements are fitted to {len(data.years)} years of {data.population}, up to age "
            f"{data.ages[-1]}. The method was designed for {FITTING_YEARS} years, up to age {FITTING_AGES[1]}. "
            f"{ADVICE}Use fuller data if there are any, and check that the oldest age is not an open group, such as 90 "
            "and over.",
        )


def _pandemic_at_full_weight(data: DeathsAndExposures, weights: Mapping[int, float]) -> Iterator[Finding]:
    disturbed = [year for year in PANDEMIC_YEARS if year in data.years]
    if data.years[-1] == LAST_DISTURBED_YEAR:
        disturbed.append(LAST_DISTURBED_YEAR)
    if at_full_weight := [year for year in disturbed if weights.get(year, 1) == 1]:
        example = ", ".join(f"{year}: {0 if year in PANDEMIC_YEARS else '25%'}" for year in disturbed)
        yield Finding.sentence(
            Kind.PANDEMIC,
            "`weights`",
            f"The APCI improvements give full weight to {listing(at_full_weight)}, so they take the high death rates "
            f"of the pandemic and its aftermath for a trend. That can understate life expectancy. {ADVICE}Give "
            f"those years less weight, as in `weights: {{{example}}}`.",
        )
