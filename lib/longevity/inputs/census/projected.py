"""A scheme's projected payments, given in place of its census."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from longevity.core.valuation.members import STATUSES, TOTAL
from longevity.errors import InputError, listing
from longevity.files import Log
from longevity.findings import ADVICE, Finding, Kind
from longevity.inputs.census.flows import FlowRows, read_flows
from longevity.inputs.census.names import status_named
from longevity.inputs.settings.schema import MONEY_UNITS, CensusSpec
from longevity.inputs.tabular.addresses import input_record
from longevity.inputs.tabular.numbers import read_numbers
from longevity.inputs.tabular.sheets import Sheet, plain

_OUR_OTHER_COLUMNS = ("presentvalue", "le01", "pv01", "ie01")


@dataclass(frozen=True, eq=False)
class ProjectedCashFlows:
    """A scheme's projected payments, as read from their file.

    flows: (year, column), from year 1, in whole currency units. The columns are statuses, or TOTAL alone.
    """

    label: str
    flows: pd.DataFrame
    readings: tuple[str, ...]
    checksums: frozenset[str]


def read_projected(
    sheet: Sheet, spec: CensusSpec, today: date, timing: tuple[int, bool], log: Log
) -> ProjectedCashFlows:
    """The flows by year and status. `timing` is the number of payments a year, and whether they are in advance."""
    rows = read_flows(sheet, spec, today, log)
    body, places, years, cells = rows.body, rows.places, rows.years, rows.headers
    flows = _by_status(body, rows.amounts, places, spec, log)
    keys = [body.columns[places[name]].to_pylist() for name in ("status", "retirement_year") if name in places]
    repeated = pd.MultiIndex.from_arrays([rows.labels, *keys]).duplicated()
    body.refuse(
        Kind.INVALID, repeated, "this year is given twice. Add the rows together, or choose some with `members.where`."
    )
    flows = flows.groupby(years).sum().rename_axis("year")
    if gaps := sorted(set(range(1, years.max())) - set(years)):
        raise InputError.that(
            Kind.MISSING,
            sheet.label,
            f"has no row for year {listing(gaps)}, counting from the valuation date. Give every year, "
            "with 0 if nothing is paid, and check `valuation_date`.",
        )
    _check_timing(rows, timing, log)

    source = listing(repr(cells[places[name]]) for name in rows.amounts) if cells else rows.address
    readings = [f"{sheet.label}: the payments are from {source}."]
    unused = [c for place, c in enumerate(cells) if c and place not in places.values()]
    if unused := [cell for cell in unused if plain(cell) not in _OUR_OTHER_COLUMNS]:
        finding = Finding(
            Kind.UNUSED,
            sheet.label,
            f"these columns were not used: {listing(map(repr, unused))}. {ADVICE}If one holds benefit "
            "payments, add it to another.",
        )
        if "cash_flow" in places:
            readings.append(str(finding))
        else:
            log.warnings.append(finding)
    flows = flows.loc[: flows.index[flows.any(axis=1)][-1] + 1, flows.any()]
    unit = _money_unit(sheet.label, rows.unit, spec, log)
    flows *= MONEY_UNITS[unit]
    measure = "payments by year" if rows.times is None else "payments by date, added up by year"
    log.inputs.append(
        input_record("Cash flows", sheet, rows.address, f"currency {unit}" if unit == "units" else unit, measure)
    )
    return ProjectedCashFlows(sheet.label, flows, tuple(readings), frozenset(log.checksums.values()))


def _check_timing(rows: FlowRows, timing: tuple[int, bool], log: Log) -> None:
    """Warns if the flows' dates fall at another time of the year than `benefits.payments` values them at."""
    if rows.times is None:
        return
    frequency, in_advance = timing
    valued = 0.5 + (-0.5 if in_advance else 0.5) / frequency
    dated = np.average(rows.times - (rows.years - 1), weights=rows.amounts.max(axis=1))
    if abs(dated - valued) > 0.1:
        log.warn(
            Kind.CONFLICT,
            rows.body.label,
            f"its dates are on average {12 * dated:.1f} months into each year, but the flows are valued as paid "
            f"{12 * valued:.1f} months into it. {ADVICE}If they are dates of payment, make `benefits.payments` match.",
        )


def _by_status(body: Sheet, given: pd.DataFrame, places: dict[str, int], spec: CensusSpec, log: Log) -> pd.DataFrame:
    """Each row's amounts by status, or in total if nothing gives a status."""
    statuses, total = given[[name for name in STATUSES if name in given]], given.get("cash_flow")
    if statuses.notna().any(axis=None):
        if spec.status:
            raise InputError.that(Kind.CONFLICT, body.label, "has a column for each status. Remove `members.status`.")
        return _reconciled(body, statuses, total, log)
    if spec.status:
        return pd.DataFrame({spec.status: total})
    if "status" in places:
        named = body.converted(places["status"], lambda text: status_named(text) or "", str)
        body.refuse(Kind.INVALID, named == "", f"the status is not known. Use {listing(STATUSES, last='or')}.")
        return pd.DataFrame({name: total * (named == name) for name in STATUSES})
    if "retirement_year" in places:
        later = read_numbers(body, places["retirement_year"], "retirement_year") > 0
        return pd.DataFrame({"pensioner": total * ~later, "deferred": total * later})
    return pd.DataFrame({TOTAL: total})


def _reconciled(body: Sheet, statuses: pd.DataFrame, total: pd.Series | None, log: Log) -> pd.DataFrame:
    """The flows by status, checked against any total.

    The cashflows.csv that a run writes may withhold the pensioners' column. It is then the rest of the total.
    """
    blank = statuses.isna()
    if total is None:
        if (rows := blank.any(axis=1).to_numpy()).any():
            log.warn(Kind.ASSUMED, body.rows(rows), f"a blank cash flow was taken as nil. {ADVICE}Give 0 for none.")
        return statuses.fillna(0)
    statuses, rest = statuses.fillna(0), total - statuses.sum(axis=1)
    if "pensioner" in blank and blank["pensioner"].all():
        statuses["pensioner"] = rest.where(rest > 1e-9 * total, 0)
        rest -= statuses["pensioner"]
    body.refuse(
        Kind.INVALID,
        rest.abs() > 1e-3 * total.max(),
        f"the columns for {listing(list(statuses))} do not add up to the total. Give each payment a status, or "
        "remove those columns and keep only the total.",
    )
    return statuses


def _money_unit(label: str, said: str | None, spec: CensusSpec, log: Log) -> str:
    if said and said != spec.money_unit:
        log.warn_that(
            Kind.ASSUMED,
            label,
            f"says that its amounts are in {said}, and they were read in {spec.money_unit or said}. "
            f"{ADVICE}Confirm the unit with `members.money_unit`.",
        )
    return spec.money_unit or said or "units"
