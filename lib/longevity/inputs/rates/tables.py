"""Life tables and improvement scales, from the published library or from a file."""

import re

import numpy as np
import pandas as pd

from longevity import limits
from longevity.errors import InputError, listing
from longevity.files import File, Log, check_size
from longevity.inputs.rates.layouts import read_rates, sex_named
from longevity.inputs.rates.published import published_text, read_xtbml
from longevity.inputs.settings.schema import UNITS, TableSpec
from longevity.inputs.tabular.sheets import read_sheet
from longevity.mortality.improvements import Improvement
from longevity.mortality.tables import MAX_AGE, LifeTable

Generational = tuple[int, Improvement]  # the first year, and the improvements after it


def read_table(
    spec: TableSpec, sex: str, year: int, file: File | None, log: Log
) -> tuple[LifeTable, Generational | None]:
    """The table and, if it is generational, the improvements that it implies. `year` is the valuation's."""
    name, rates, unit = _rates(spec, sex, False, file, log)
    if spec.year is not None:
        if spec.year not in rates.columns:
            held = (
                f"Choose from {rates.columns.min()} to {rates.columns.max()}"
                if rates.columns.any()
                else "Remove `year`"
            )
            raise InputError(f"{name} has no rates for {spec.year}. {held}.")
        name, rates = f"{name} for {spec.year}", rates[[spec.year]]
    rates = _complete(name, rates)
    top, last_age = rates.max().max(), rates.index[-1]
    # As percentages, a full table would pass 1, and a table of working ages would pass 0.1.
    if unit is None and (top > 1 or (0.1 < top < 1 and last_age < 70)):
        raise InputError(
            f"{name} has rates up to {top:g}, so their unit is not certain. Set `unit` to fraction, percent or per "
            "thousand."
        )
    values = rates.to_numpy() / (unit or 1)
    if (bad := ((values < 0) | (values > 1)).any(axis=1)).any():
        raise InputError(
            f"{name}: the rate is not between 0 and 1 at age {listing(rates.index[bad])}. Check the values and `unit`."
        )
    if len(values) > 20 and values[-1, 0] < values[len(values) // 2, 0] / 2:
        raise InputError(f"{name}: the rates fall with age, so they are not death rates. Check `column`.")
    table = LifeTable(name, int(rates.index[0]), values[:, 0])
    if values.shape[1] == 1:
        return table, None
    first, last = rates.columns[[0, -1]]
    if not first <= year <= last:
        raise InputError(
            f"{name} has rates for {first} to {last}, which leaves out the valuation year. Set `year` to use one "
            "year's rates as a base table."
        )
    if last < year + 60:
        log.warnings.append(
            f"{name} ends in {last}; its last year's rates are used after that, with no more improvement."
        )
    values = np.column_stack([values, values[:, -1]])
    # A rate that has rounded to nothing keeps its last printed value, so that each year's improvement is defined.
    held = pd.DataFrame(np.where(values > 0, values, np.nan)).ffill(axis=1).to_numpy()
    values = np.where(held <= 1e-5, held, values)
    if ((values == 0).any(axis=1) & values.any(axis=1)).any():
        raise InputError(
            f"{name} has a rate of 0 in some years and not others, so its improvements are undefined. Give more "
            "decimals, or leave out those ages."
        )
    return table, (
        int(first),
        Improvement.implied_by("those within the generational table", table.first_age, int(first), values),
    )


def read_scale(spec: TableSpec, sex: str, file: File | None, log: Log) -> Improvement:
    name, rates, unit = _rates(spec, sex, True, file, log)
    rates = _complete(name, rates)
    values = rates.to_numpy() / (unit or 1)
    if np.abs(values).max() > (0.5 if unit else 0.2):
        raise InputError(
            f"{name} has values up to {rates.abs().max().max():g}, too large for yearly improvements as fractions. "
            "Set `unit: percent` if they are percentages; cumulative factors must be turned into yearly rates."
        )
    return Improvement(name, int(rates.index[0]), int(rates.columns[0]), values)


def _rates(spec: TableSpec, sex: str, scale: bool, file: File | None, log: Log) -> tuple[str, pd.DataFrame, int | None]:
    unit: int | None = UNITS[spec.unit or "fraction"]
    if file is None:
        reference, text = published_text(spec.name or "")
        name, about, rates = read_xtbml(text, reference, scale, spec.part, log)
        name = f"{name} ({reference})"
    elif re.search(rb"<(XTbML|!ENTITY)", file.content[:4000].replace(b"\0", b""), re.IGNORECASE):
        check_size(file.label, len(file.content), limits.SMALL_FILE_BYTES)
        name, about, rates = read_xtbml(file.text(log, spec.encoding), file.label, scale, spec.part, log)
    else:
        sheet = read_sheet(file, log, **spec.reading, hint=sex)
        rates, unit = read_rates(sheet, spec, sex, scale)
        name, about = sheet.label + (f", {spec.column}" if spec.column else ""), ""
    if sex and sex_named(re.sub(r"[-.]", " ", f"{name} {about}")) not in (sex, None):
        log.warnings.append(f"{name} is used for {sex} lives, though it is described as for the other sex.")
    return name, rates, unit


def _complete(name: str, rates: pd.DataFrame) -> pd.DataFrame:
    """Without the blank ages at either end, and with no gap left inside."""
    rates = rates.dropna(how="all").sort_index().sort_index(axis=1)
    if rates.empty or rates.index[0] < 0 or rates.index[-1] > MAX_AGE + 20:
        raise InputError(
            f"{name} has no rates, or has ages outside 0 to {MAX_AGE + 20}. Check the sheet and the column."
        )
    if rates.columns.any() and not 1700 <= rates.columns[0] <= rates.columns[-1] <= 2300:
        raise InputError(f"{name} has columns that are not calendar years. Give rates by age, or by age and year.")
    whole = rates.reindex(
        index=range(rates.index[0], rates.index[-1] + 1), columns=range(rates.columns[0], rates.columns[-1] + 1)
    )
    for what, gaps in (("year", whole.columns[whole.isna().all()]), ("age", whole.index[whole.isna().any(axis=1)])):
        if len(gaps):
            raise InputError(
                f"{name} has no rate for {what} {listing(gaps)}. Fill the gap: rates are never interpolated."
            )
    return whole
