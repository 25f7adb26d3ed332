"""The functions with which a user starts: `load`, `basis`, `fit`, `compare` and `estimate`."""

import json
import os
import pickle
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date as Date
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import ValidationError

from longevity.core.mortality import comparison, fits
from longevity.core.mortality.fits import Fit
from longevity.core.mortality.models import Model
from longevity.core.mortality.population import Population, Span
from longevity.core.mortality.projection import Projection
from longevity.core.mortality.tables import LifeTable
from longevity.core.risk.estimate import Estimate, top_down
from longevity.core.valuation.annuities import Ages, Bases, DatedBasis, compare_bases
from longevity.errors import InputError
from longevity.files import HANDED_OVER, OVERRIDES, File, Log
from longevity.findings import Kind
from longevity.inputs.census.closed_tranches import read_tranches
from longevity.inputs.census.names import known_codes
from longevity.inputs.populations.hmd import read_hmd
from longevity.inputs.settings.overrides import settings_with
from longevity.inputs.settings.packfile import PackFile
from longevity.inputs.settings.schema import BasisSpec, CensusSpec
from longevity.inputs.sources import Sources
from longevity.inputs.tabular.calendar import single_date
from longevity.inputs.tabular.frames import frame_file
from longevity.inputs.tabular.reading import read_sheet
from longevity.inputs.tabular.sheets import plain
from longevity.percentages import parsed
from longevity.percentages import rate as read_rate
from longevity.scheme.bases import BasisMaker
from longevity.scheme.loading import read_overridden, read_scheme
from longevity.study.study import Study


def load(path: str | Path | Mapping[str, Any]) -> Study:
    """Read and check a pack.yaml, or a mapping with the same keys. Raises `InputError` with every problem found.

    In a mapping, a DataFrame or a `Path` can go wherever a file's name can, and gets the same checks. The names of
    files in a mapping start from the current folder.
    """
    if isinstance(path, Mapping):
        return Study(read_scheme(PackFile.of(path)))
    if not isinstance(path, str | os.PathLike):
        raise InputError.sentence(
            Kind.INVALID, "path", 'Give a pack.yaml, or a mapping of its settings, such as {"members": frame, ...}.'
        )
    return load_overridden(Path(path), [])


def load_overridden(path: Path, parameters: Sequence[tuple[str, Any]]) -> Study:
    """A pack.yaml with these overrides, and with any that `build_pack` has handed to the notebook that is running."""
    handed = json.loads(os.environ.get(OVERRIDES) or "{}")
    parameters = [*parameters, *handed.get(str(path.resolve()), [])]
    if os.environ.get(HANDED_OVER) == str(path):
        study: Study = pickle.loads(path.read_bytes())
        file, cache = study.scheme.file, study.scheme.cache
        return Study(read_overridden(file, settings_with(file, parameters), cache)) if parameters else study
    file = PackFile.read(path)
    return Study(read_overridden(file, settings_with(file, parameters)) if parameters else read_scheme(file))


def basis(
    table: str | Path | pd.DataFrame | pd.Series | LifeTable | Mapping[Any, Any],
    date: str | Date | None = None,
    *,
    sex: str | None = None,
    **settings: Any,
) -> DatedBasis:
    """Make a mortality basis. Any doubt about its files is given as a Python warning.

    table: a published name such as "S1PMA", a file, a DataFrame, a Series or a `LifeTable`.
    date: the date on which ages are taken. It can be left out only if the basis has no improvements.
    sex: which column or sheet to take, if a file has both sexes.
    settings: the other keys of a basis in pack.yaml, such as `base_year`, `multiplier` and `improvement`.
    """

    def no_model() -> Projection:
        raise InputError.sentence(
            Kind.MISSING,
            "improvement",
            "`fitted` needs a model. Load a study with a `risk` section, and use its `basis`.",
        )

    file = PackFile.of({"table": table, **settings})
    spec, sources = file.validated(BasisSpec), Sources(file)
    today = parsed("`date`", single_date, str(date)) if date else Date(int(spec.base_time or Date.today().year), 1, 1)
    try:
        found = BasisMaker(today, file, sources, no_model).basis(spec, _sex(sex) if sex else "")
    except InputError as error:
        if sex is None and error.findings[-1].kind is Kind.WHICH_SEX:
            *others, last = error.findings
            words = f'{last.words} If it has both sexes, give sex="male" or sex="female".'
            raise InputError(*others, replace(last, words=words)) from None
        raise
    if date is None and found.improvement.rates.any():
        raise InputError.sentence(
            Kind.MISSING, "date", 'With improvements, the rates depend on the date. Give it, as in date="2025-12-31".'
        )
    for doubt in sources.log.warnings:
        warnings.warn(str(doubt), stacklevel=2)
    return DatedBasis(found, today)


def fit(
    population: Population | pd.DataFrame | str | Path,
    sex: str,
    ages: Span = (60, 99),
    years: Span | str | None = None,
    *,
    model: str | Model = "cbd",
    exclude_years: Iterable[int] = (),
    clip_cohorts: int = 0,
    drift_years: Span | str | None = None,
) -> Fit:
    """Fit a stochastic mortality model to one sex of a population, by maximum likelihood.

    population: a `Population`, a path that `read_hmd` can read, or a DataFrame. A DataFrame has the columns `year`,
        `age`, `deaths` and `exposure`, and `sex` if it holds both sexes.
    ages: the first and last ages to fit.
    years: the first and last years to fit, or a phrase such as "last 50". By default every year is fitted.
    model: the name of a model in docs/risk.md, or a `Model` of your own.
    exclude_years: years that get no weight, such as those of a pandemic.
    clip_cohorts: how many of the earliest years of birth, and of the latest, get no weight.
    drift_years: the fitted years from which the trend and its volatility are estimated, written like `years`.
    """
    if isinstance(population, pd.DataFrame):
        names = {plain(str(name)) for name in (*population.columns, *population.index.names)}
        population = population if names & {"sex", "gender"} else population.assign(sex=_sex(sex))
    if not isinstance(population, Population):
        population = read_hmd(population)
    options: dict[str, Any] = {"exclude_years": exclude_years, "clip_cohorts": clip_cohorts, "drift_years": drift_years}
    return fits.fit(population, _sex(sex), ages, years, model=model, **options)


def compare(
    fits: Iterable[Fit] | Bases | Iterable[Study] | Mapping[str, Study],
    *,
    ages: Ages = (65, 75, 85),
    rate: float | str = "4%",
) -> pd.DataFrame:
    """Put studies, mortality bases or fits side by side. Give them as a list, or in a mapping by name.

    Studies have their totals from `by_status`, and the `change` from the first one's liability, in money. The change is
    blank for a study in another currency.

    Bases have their death rate, life expectancy and annuity at these `ages` and this `rate` of interest. Their `change`
    is in the annuity, as a fraction of the first basis's.

    Fits must be to the same data, and are listed with the lowest BIC first. The column `likelihood` says which
    likelihood every row is scored on.
    """
    things: Any = fits if isinstance(fits, Mapping) else list(fits)
    listed = list(things.values()) if isinstance(things, Mapping) else things
    if listed and all(isinstance(thing, DatedBasis) for thing in listed):
        return compare_bases(things, ages, rate)
    if listed and all(isinstance(thing, Study) for thing in listed):
        return _compare_studies(things)
    if not all(isinstance(thing, Fit) for thing in listed):
        raise InputError.sentence(
            Kind.INVALID, "fits", "Compare either fits, from `fit`, or bases, from `basis`, or studies, from `load`."
        )
    return comparison.compare(listed)


def _compare_studies(studies: list[Study] | Mapping[str, Study]) -> pd.DataFrame:
    """A row of totals for each study. Studies that are given in a list are numbered from 1."""
    if not isinstance(studies, Mapping):
        studies = {f"{place}: {study.scheme.spec.scheme.name}": study for place, study in enumerate(studies, 1)}
    totals = [study.by_status.loc["total"] for study in studies.values()]
    frame = pd.DataFrame(totals, pd.Index(list(studies), name="study"))
    currencies = [study.scheme.spec.scheme.currency for study in studies.values()]
    change = frame["liability"] - frame["liability"].iloc[0]
    return frame.assign(change=change.where([currency == currencies[0] for currency in currencies]))


def _sex(written: str) -> str:
    sex = known_codes("sex").get(plain(written))
    if sex is None:
        raise InputError.sentence(Kind.INVALID, "sex", f"There is no sex '{written}'. Choose male or female.")
    return sex


def estimate(
    flows: str | Path | pd.DataFrame,
    discount_rate: float | str,
    increase: float | str = 0,
    *,
    column: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    values: str | None = None,
    terms: str | None = None,
) -> Estimate:
    """Estimate the present value, LE01 and PV01 from projected cash flows alone, by the top-down method.

    flows: a file or a DataFrame with the columns `year` (1, 2, …), `cash_flow` (nominal) and, for members who have not
        retired, `retirement_year`.
    discount_rate, increase: yearly rates, written as 0.03 or "3%".
    column, sheet: the column of cash flows and the worksheet, if there are several.
    decimal: "point" or "comma", for a file whose numbers could be read either way.
    values, terms: for any other layout, the cells of the flows, such as "C5:C64", and their years.
    """
    rates = parsed("The discount rate", read_rate, discount_rate), parsed("The increase", read_rate, increase)
    if decimal not in (None, "point", "comma"):
        raise InputError.sentence(Kind.INVALID, "decimal", "`decimal` must be point or comma.")
    log = Log()
    if isinstance(flows, pd.DataFrame):
        file = frame_file(flows, "The cash flows")
    else:
        file = File.read(Path(flows), str(flows), log)
    columns = {"cash_flow": column} if column else {}
    try:
        spec = CensusSpec.model_validate(
            {
                "cash_flows": file.label,
                "sheet": sheet,
                "decimal": decimal,
                "columns": columns,
                "values": values,
                "terms": terms,
            }
        )
    except ValidationError as error:
        reason = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise InputError.at(Kind.INVALID, file.label, f"{reason}.") from None
    tranches = read_tranches(read_sheet(file, log, **spec.reading), spec, log)
    found = top_down(tranches, *rates)
    return replace(found, warnings=(*map(str, log.warnings), *found.warnings))
