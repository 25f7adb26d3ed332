"""Life tables and improvement scales, from the published library or from a file."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from longevity import limits
from longevity.core.mortality.improvements import Improvement
from longevity.core.mortality.tables import MAX_AGE, LifeTable
from longevity.errors import InputError, listing
from longevity.files import File, InputRecord, Log, check_size
from longevity.findings import ADVICE, Kind
from longevity.inputs.rates.addressed import layout_help, read_addressed
from longevity.inputs.rates.definitions import check_age_definition, holds_central_rates
from longevity.inputs.rates.labels import measure_named, unit_name
from longevity.inputs.rates.layouts import Rates, read_rates
from longevity.inputs.rates.published import published_text, read_xtbml
from longevity.inputs.settings.schema import UNITS, TableSpec
from longevity.inputs.tabular.addresses import input_record
from longevity.inputs.tabular.phrases import sex_named
from longevity.inputs.tabular.reading import read_sheet
from longevity.inputs.tabular.sheets import Sheet

Generational = tuple[int, Improvement]  # the first year, and the improvements after it


def read_table(
    spec: TableSpec, sex: str, year: int, file: File | None, log: Log, half_rated: bool = False
) -> tuple[LifeTable, Generational | None]:
    """The table and, if it is generational, the improvements that it implies. `year` is the valuation's.

    half_rated: the basis has an age rating with half a year, so it already allows for a table that is not by exact age.
    """
    name, read, source = _rates(spec, sex, False, file, log)
    rates, births = read.grid, _by_birth(name, read, spec, log)
    central, survivors = holds_central_rates(name, read, spec, log), read.measure == "survivors"
    if not (half_rated or central or spec.values):
        check_age_definition(name, read, log)
    if spec.year is not None:
        _require_year(name, rates, spec.year)
        name, rates = f"{name} for {'births in ' * births}{spec.year}", rates[[spec.year]]
    if not births:
        _check_first_rates(name, rates, log)
    by_cohort = births and rates.shape[1] > 1
    if by_cohort:
        rates = _from_cohorts(name, rates, year, survivors)
    else:
        rates = _from_survivors(name, _complete(name, rates)) if survivors else _complete(name, rates)
    unit = read.unit or _undeclared_unit(name, rates, read.title_unit, central, log)
    rates = rates / unit
    measure = "numbers alive" if survivors else "central death rates" if central else "probabilities of death"
    written = "lives" if survivors else unit_name(unit)
    log.inputs.append(replace(source, contents=f"Mortality table, {sex}".rstrip(", "), unit=written, measure=measure))
    if central:
        name, rates = f"{name}, converted from central rates", 1 - (-rates).apply(np.exp)
    rates = _without_padding(rates)
    _check_zeros(name, rates, log)
    if by_cohort:
        if rates.columns[0] + rates.index[-1] > year:
            log.warn_that(
                Kind.ASSUMED,
                name,
                f"starts with those born in {rates.columns[0]}. Anyone born earlier is given their rates, so check "
                "that no member or spouse is much older.",
            )
        rates = _by_calendar_year(rates)
    _require_death_rates(name, rates)
    table = LifeTable(name, int(rates.index[0]), rates.to_numpy()[:, 0])
    return table, _implied_improvements(name, rates, year, log) if rates.shape[1] > 1 else None


def _require_year(name: str, rates: pd.DataFrame, year: int) -> None:
    if year not in rates.columns:
        first, last = rates.columns.min(), rates.columns.max()
        remedy = f"Choose from {first} to {last}" if rates.columns.any() else "Remove `year`"
        raise InputError.that(Kind.MISSING, name, f"has no rates for {year}. {remedy}.")


def _undeclared_unit(name: str, rates: pd.DataFrame, title_unit: int | None, central: bool, log: Log) -> int:
    """What to divide death rates by, when only the title and their own size can say."""
    # A central rate can pass 1 at the oldest ages, so those say nothing of its unit.
    top, working_ages = (rates.loc[:95] if central else rates).max().max(), rates.index[-1] < 70
    if title_unit and top > 1:
        return title_unit
    if title_unit and top < 1 and working_ages:
        reading = f"is read as {unit_name(title_unit)}, as its title says. {ADVICE}Set `unit` to confirm or correct it."
        log.warn_that(Kind.ASSUMED, name, reading)
        return title_unit
    # As percentages, a full table would pass 1, and a table of working ages would pass 0.1.
    if top > 1 or (0.1 < top < 1 and working_ages):
        raise InputError.that(
            Kind.AMBIGUOUS,
            name,
            f"has rates up to {top:g}, so their unit is not certain. Set `unit` to fraction, percent, per thousand or "
            "per 100000. If they are numbers alive, set `measure: survivors`.",
        )
    return 1


def _require_death_rates(name: str, rates: pd.DataFrame) -> None:
    """Refuses rates that are not probabilities, or that fall with age."""
    values = rates.to_numpy()
    if (bad := ((values < 0) | (values > 1)).any(axis=1)).any():
        problem = f"the rate is not between 0 and 1 at age {listing(rates.index[bad])}. Check the values and `unit`."
        raise InputError.at(Kind.INVALID, name, problem)
    if len(values) > 20 and values[-1, 0] < values[len(values) // 2, 0] / 2:
        raise InputError.at(
            Kind.INVALID,
            name,
            "the rates fall with age, so they are not death rates. Check `column`. If the table ends with rows of "
            "zeros or other filler, leave them out with `rows`.",
        )


def _implied_improvements(name: str, rates: pd.DataFrame, year: int, log: Log) -> Generational:
    """The improvements that lead from a generational table's first year of rates to its later ones."""
    first, last = map(int, rates.columns[[0, -1]])
    if not first <= year <= last:
        raise InputError.that(
            Kind.MISSING,
            name,
            f"has rates for {first} to {last}, which leaves out the valuation year. Set `year` to use one year's rates "
            "as a base table.",
        )
    if last < year + 60:
        reading = f"ends in {last}; its last year's rates are used after that, with no more improvement."
        log.warn_that(Kind.ASSUMED, name, reading)
    values = np.column_stack([rates, rates[last]])
    # A rate that has rounded to nothing keeps its last printed value, so that each year's improvement is defined.
    held = pd.DataFrame(np.where(values > 0, values, np.nan)).ffill(axis=1).to_numpy()
    values = np.where(held <= 1e-5, held, values)
    if ((values == 0).any(axis=1) & values.any(axis=1)).any():
        raise InputError.that(
            Kind.INVALID,
            name,
            "has a rate of 0 in some years and not others, so its improvements are undefined. Give more decimals, or "
            "leave out those ages.",
        )
    return first, Improvement.implied_by("those within the generational table", int(rates.index[0]), first, values)


def read_scale(spec: TableSpec, sex: str, file: File | None, log: Log) -> Improvement:
    """The improvement scale for one sex, from the published library or from a file."""
    name, read, source = _rates(spec, sex, True, file, log)
    rates, unit = _complete(name, read.grid), read.unit
    if _by_birth(name, read, spec, log) and rates.shape[1] > 1:
        rates = _by_calendar_year(rates)
    if unit is None and read.title_unit and rates.abs().max().max() > 0.2:
        unit = read.title_unit
    elif unit is None and read.title_unit:
        log.warn_that(
            Kind.ASSUMED,
            name,
            f"has a title that says {unit_name(read.title_unit)}, but its values are so small that "
            f"they are read as fractions. {ADVICE}Set `unit` to confirm or correct it.",
        )
    values = rates.to_numpy() / (unit or 1)
    if np.abs(values).max() > (0.5 if unit else 0.2):
        raise InputError.that(
            Kind.INVALID,
            name,
            f"has values up to {rates.abs().max().max():g}, too large for yearly improvements as fractions. "
            "Set `unit: percent` if they are percentages; cumulative factors must be turned into yearly rates.",
        )
    contents = f"Improvement scale, {sex}".rstrip(", ")
    log.inputs.append(replace(source, contents=contents, unit=unit_name(unit or 1), measure="yearly improvements"))
    return Improvement(name, int(rates.index[0]), int(rates.columns[0]), values)


def _rates(spec: TableSpec, sex: str, scale: bool, file: File | None, log: Log) -> tuple[str, Rates, InputRecord]:
    """The name of a table or scale, its figures as they are written, and the record of where they came from."""
    unit = UNITS[spec.unit or "fraction"]
    if file is None:
        reference, text = published_text(spec.name or "")
        name, about, rates = read_xtbml(text, reference, scale, spec.part, log)
        name, read = f"{name} ({reference})", Rates(rates, unit)
        source = InputRecord("", name)
    elif re.search(rb"<(XTbML|!ENTITY)", file.content[:4000].replace(b"\0", b""), re.IGNORECASE):
        check_size(file.label, len(file.content), limits.SMALL_FILE_BYTES)
        name, about, rates = read_xtbml(file.text(log, spec.encoding), file.label, scale, spec.part, log)
        read, source = Rates(rates, unit), InputRecord("", file.label)
    else:
        sheet = read_sheet(file, log, **spec.reading, hint=sex)
        read = read_addressed(sheet, spec) if spec.values else _detected(sheet, spec, sex, scale)
        cells = listing(spec.values, 4) if spec.values else spec.column
        name, about = sheet.label + (f", {cells}" if cells else ""), ""
        source = input_record("", sheet, ", ".join(spec.values or [read.cells]), "", "")
        _check_words(name, read, spec, scale, log)
    if sex and {read.sex, sex_named(f"{name} {about}")} - {sex, None}:
        log.warn_that(Kind.CONFLICT, name, f"is used for {sex} lives, though it is described as for the other sex.")
    return name, read, source


def _detected(sheet: Sheet, spec: TableSpec, sex: str, scale: bool) -> Rates:
    """The rates found from the sheet's own headers. If that fails, the message shows how to give their addresses."""
    try:
        return read_rates(sheet, spec, sex, scale)
    except InputError as error:
        *others, last = error.findings
        if last.kind not in (Kind.LAYOUT, Kind.AMBIGUOUS, Kind.WHICH_SEX) or spec.where:
            raise
        raise InputError(*others, replace(last, words=f"{last.words} {layout_help(sheet)}")) from None


def _check_first_rates(name: str, rates: pd.DataFrame, log: Log) -> None:
    """Warns if the first few ages have no rate.

    A long run of blanks is left alone: it is how a publisher sets annuitants' rates beside those for all ages.
    """
    blank = rates.index[rates.isna().all(axis=1).cummin()]
    if 0 < len(blank) < min(10, len(rates)):
        log.warn_that(
            Kind.MISSING,
            name,
            f"has no rate for age {listing(blank)}, so the table starts at age {rates.index[len(blank)]}. {ADVICE}Fill "
            "in what is missing or, if the table is meant to start there, choose its cells with `rows` or `values`.",
        )


def _check_zeros(name: str, rates: pd.DataFrame, log: Log) -> None:
    """Warns of two or more adult ages in a row at which no one dies. A small country may record no child's death."""
    zero = (rates.loc[18:] == 0).all(axis=1)
    in_run = zero & (zero.shift(1, fill_value=False) | zero.shift(-1, fill_value=False))
    if in_run.any():
        log.warn_that(
            Kind.IMPLAUSIBLE,
            name,
            f"has a death rate of zero at ages {listing(zero.index[in_run], 6)}, so no one dies at those ages. "
            f"{ADVICE}If the zeros stand for missing rates, fill them in, or leave them out with `rows` or `values`.",
        )


def _check_words(name: str, read: Rates, spec: TableSpec, scale: bool, log: Log) -> None:
    """Warns where the header or the title contradicts the use that the figures are put to."""
    wanted, use = ("improvement", "yearly improvements") if scale else ("q", "probabilities of death")
    if spec.measure and (spec.measure == "improvement") != scale:
        raise InputError.that(
            Kind.CONFLICT,
            name,
            f"is used as {use}, so its `measure` cannot be {spec.measure}. Remove `measure`, or check whether "
            "the file belongs under `table` or under `improvement`.",
        )
    titled = measure_named([read.title])
    if scale:
        doubtful = titled != "improvement" and (read.measure or titled) in ("q", "m", "survivors", "other")
    else:
        doubtful = read.measure in ("improvement", "other") or (
            titled == "improvement" and not read.measure and "scale" in read.title.casefold()
        )
    if doubtful and not spec.measure:
        said = read.label if read.measure else read.title.splitlines()[0]
        log.warn_that(
            Kind.CONFLICT,
            name,
            f"is used as {use}, but is headed '{said}'. {ADVICE}Check the file and `column`; if they are right, set "
            f"`measure: {wanted}`.",
        )
    said_unit = read.header_unit or (read.title_unit if spec.unit != "fraction" else None)
    if spec.unit and said_unit not in (None, UNITS[spec.unit]):
        log.warn_that(
            Kind.CONFLICT,
            name,
            f"says that it is {unit_name(said_unit or 1)}, but `unit` is {spec.unit}, which is used.",
        )


def _by_birth(name: str, read: Rates, spec: TableSpec, log: Log) -> bool:
    """Whether the table's years are years of birth. It warns if only the title or the file's name suggests so."""
    if spec.years or spec.values:
        return spec.years == "birth" or bool(spec.birth_years)
    several = read.grid.shape[1] > 1 and spec.year is None
    if (
        several
        and not read.births
        and re.search(r"cohort|kohorte|CohLife|years? of birth", f"{name} {read.title}", re.IGNORECASE)
    ):
        log.warn_that(
            Kind.ASSUMED,
            name,
            f"is described as by cohort, but its years are read as calendar years. {ADVICE}Set `years: "
            "birth` if they are years of birth, or else `years: calendar`.",
        )
    return read.births


def _by_calendar_year(rates: pd.DataFrame) -> pd.DataFrame:
    """Rates by age and calendar year, from rates by age and year of birth.

    Those born in year b are aged x in year b + x. Earlier and later births take the nearest year's rates.
    """
    ages, births = rates.index.to_numpy(), rates.columns.to_numpy()
    years = np.arange(births[0] + ages[0], births[-1] + ages[-1] + 1)
    places = np.clip(years - ages[:, None] - births[0], 0, len(births) - 1)
    return pd.DataFrame(np.take_along_axis(rates.to_numpy(), places, axis=1), ages, years)


def _from_cohorts(name: str, figures: pd.DataFrame, year: int, survivors: bool) -> pd.DataFrame:
    """Rates by age and year of birth, from a table that may start each cohort at a different age.

    Publishers leave zeros or blanks at the ages that a cohort passed before the table begins. No valuation reads those
    that are before the valuation year, so they take a later cohort's rates. Any others are a gap.
    """
    figures = figures.sort_index().sort_index(axis=1)
    past = np.add.outer(figures.index.to_numpy(), figures.columns.to_numpy()) < year
    unstarted = ~(figures > 0).cummax()
    if survivors:
        figures = figures.mask(unstarted)
        rates = _from_survivors(name, _complete(name, figures.mask(unstarted & past, figures.bfill())))
    else:
        rates = _complete(name, figures.mask(unstarted & past, 0))
    padding = (unstarted & past).reindex_like(rates).eq(True)
    return _complete(name, rates.mask(padding).bfill(axis=1))


def _from_survivors(name: str, alive: pd.DataFrame) -> pd.DataFrame:
    """Death rates from numbers alive: q(x) = 1 - l(x+1) / l(x). The last age has no rate of its own."""
    alive = alive[(alive > 0).any(axis=1).cummax()]  # zeros before the table starts
    alive = alive.iloc[: (alive > 0).any(axis=1).sum() + 1]
    if len(alive) < 2 or (alive.diff() > 0).any().any():
        raise InputError.that(
            Kind.INVALID,
            name,
            "is read as numbers alive, but they do not fall with age. Check `column`, or set `measure: q` if "
            "they are rates.",
        )
    return (alive.diff(-1) / alive).fillna(1).iloc[:-1]


def _without_padding(rates: pd.DataFrame) -> pd.DataFrame:
    """The rates without the zeros that some tables have after a rate of 1."""
    ended = (rates == 1).cummax()
    padding = ended & (rates == 0)
    return rates.mask(padding, 1)[~padding.all(axis=1)]


def _complete(name: str, rates: pd.DataFrame) -> pd.DataFrame:
    """The rates in order, without the blank ages at either end. A gap between ages or years is refused."""
    rates = rates.dropna(how="all").sort_index().sort_index(axis=1)
    if rates.empty or rates.index[0] < 0 or rates.index[-1] > MAX_AGE + 20:
        raise InputError.that(
            Kind.LAYOUT, name, f"has no rates, or has ages outside 0 to {MAX_AGE + 20}. Check the sheet and the column."
        )
    if rates.columns.any() and not 1700 <= rates.columns[0] <= rates.columns[-1] <= 2300:
        raise InputError.that(
            Kind.LAYOUT, name, "has columns that are not calendar years. Give rates by age, or by age and year."
        )
    whole = rates.reindex(
        index=range(rates.index[0], rates.index[-1] + 1), columns=range(rates.columns[0], rates.columns[-1] + 1)
    )
    for what, gaps in (("year", whole.columns[whole.isna().all()]), ("age", whole.index[whole.isna().any(axis=1)])):
        if len(gaps):
            raise InputError.that(
                Kind.MISSING,
                name,
                f"has no rate for {what} {listing(gaps)}. Fill the gap: rates are never interpolated.",
            )
    return whole
