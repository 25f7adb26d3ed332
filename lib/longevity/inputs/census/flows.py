"""The one reader of aggregate cash flows, for `members.cash_flows` and for the top-down estimate."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from longevity.core.valuation.members import STATUSES
from longevity.errors import InputError, listing, suggestion
from longevity.files import Log
from longevity.findings import ADVICE, Kind, from_cells
from longevity.inputs.census.flow_years import projection_years, time_in
from longevity.inputs.census.names import is_unit, status_named, unit_in
from longevity.inputs.settings.schema import CensusSpec
from longevity.inputs.tabular.addresses import cells_in
from longevity.inputs.tabular.headings import title_above
from longevity.inputs.tabular.numbers import read_numbers
from longevity.inputs.tabular.phrases import period_named
from longevity.inputs.tabular.series import FIGURES, LABELS, address_advice, series_at
from longevity.inputs.tabular.sheets import Sheet, plain

AMOUNTS = (
    "cashflow",
    "cashflows",
    "payments",
    "benefitpayments",
    "projectedbenefitpayments",
    "benefits",
    "amount",
    "total",
)
FIELDS = ("year", "cash_flow", *STATUSES, "status", "retirement_year")
_YEARS = ("year", "years", "t", "calendaryear", "projectionyear", "planyear", "schemeyear", "fiscalyear", "yearending")
_NOT_RETIRED = ("nonpensioner", "nonpensioners")
_DATES = ("date", "paymentdate", "duedate", "yearend", "yearended")
_NOT_PAYMENTS = r"(?i)(?<![a-z])(pv|present.value|discounted|liability|number|count|lives|contributions?)(?![a-z])"


@dataclass(frozen=True, eq=False)
class FlowRows:
    """The rows of a file of cash flows, as they were written.

    body, places: the rows, and the column of each field in them. headers: empty if the cells were named by address.
    years: each row's year, counting from 1. times: if the rows are dated, each one's years from the valuation date.
    amounts: a column for cash_flow, or for each status, or both. unit: the one that the title or headers state.
    """

    body: Sheet
    places: dict[str, int]
    headers: Sequence[str]
    address: str
    years: np.ndarray
    times: np.ndarray | None
    amounts: pd.DataFrame
    unit: str | None

    @property
    def labels(self) -> np.ndarray:
        """What tells one row from another: its date, or else its year."""
        return self.years if self.times is None else self.times


def read_flows(
    sheet: Sheet, spec: CensusSpec, today: date | None, log: Log, fields: Sequence[str] = FIELDS
) -> FlowRows:
    """The flows in the cells that `values` names or, without that key, under the headers of `fields`.

    Calendar years and dates can be read only if the valuation date, `today`, is known.
    """
    if spec.values:
        key = "terms" if spec.terms else "calendar_years"
        body, figures = series_at(sheet, spec.values, getattr(spec, key), key)
        places, amounts = {"year": LABELS, "cash_flow": FIGURES}, pd.DataFrame({"cash_flow": figures})
        years, times = projection_years(body, LABELS, today, log)
        rows = FlowRows(body, places, (), ", ".join(spec.values), years, times, amounts, None)
    else:
        rows = _under_headers(sheet, spec, today, log, fields)
    rows.body.refuse(
        Kind.INVALID,
        (rows.amounts < 0).any(axis=1),
        "a cash flow is negative. Give only benefit payments, as positive amounts.",
    )
    rows.body.refuse(Kind.INVALID, rows.amounts.isna().all(axis=1), "the cash flow is missing. Give 0 for none.")
    if not rows.amounts.any(axis=None):
        raise InputError.that(Kind.MISSING, sheet.label, "has no payments. Check the column.")
    return rows


def _under_headers(sheet: Sheet, spec: CensusSpec, today: date | None, log: Log, fields: Sequence[str]) -> FlowRows:
    header, places = _find_header(sheet, spec, fields)
    cells, body = sheet.head[header], sheet.below(header)
    paid = {name: place for name, place in places.items() if name in ("cash_flow", *STATUSES)}
    wording = "\n".join([title_above(sheet, header), *(cells[place] for place in paid.values())])
    if len(body) and time_in(body.row(0)[places["year"]]) is None and is_unit(unit := body.row(0)[max(paid.values())]):
        wording, body = f"{wording}\n{unit}", body.below(0)
    body.check_width(cells)
    labels = body.columns[places["year"]].to_pylist()
    body = body.where(np.array([plain(text) not in ("total", "totals") for text in labels], bool))
    if not len(body):
        raise InputError.that(Kind.MISSING, sheet.label, "has no rows below its header. Add a row for each year.")
    years, times = projection_years(body, places["year"], today, log)
    _check_wording(sheet.label, wording, times is not None, log)
    amounts = pd.DataFrame({name: read_numbers(body, place, cells[place]) for name, place in paid.items()})
    return FlowRows(body, places, cells, cells_in(body, list(paid.values())), years, times, amounts, unit_in(wording))


def _field(cell: str, spec: CensusSpec) -> str | None:
    """The field that a header stands for. One that `columns` maps is found in no other way."""
    if mapped := [name for name, header in spec.headers.items() if plain(header) == plain(cell)]:
        return mapped[0]
    name = plain(re.sub(r"\(.*\)|\[.*\]", "", cell))
    if re.search(_NOT_PAYMENTS, cell):
        return None
    if name in _YEARS:
        found: str | None = "year"
    elif name in _NOT_RETIRED:
        found = "deferred"
    elif name in AMOUNTS or name.removeprefix("total") in AMOUNTS:
        found = status_named(cell) or "cash_flow"
    else:
        found = {"status": "status", "retirementyear": "retirement_year"}.get(name) or status_named(cell)
    return None if found in spec.columns else found


def _find_header(sheet: Sheet, spec: CensusSpec, wanted: Sequence[str]) -> tuple[int, dict[str, int]]:
    """The header's place among the rows, and each field's column."""
    for name in spec.columns:
        if name not in FIELDS:
            raise InputError.sentence(
                Kind.INVALID,
                "members.columns",
                f"`members.columns`: cash flows have no field '{name}'. {suggestion(name, FIELDS)}",
            )
    for header, cells in enumerate(sheet.head):
        fields = [field if (field := _field(cell, spec)) in wanted else None for cell in cells]
        if "year" not in fields and "year" not in spec.columns:
            fields = ["year" if plain(cell) in _DATES else field for cell, field in zip(cells, fields, strict=True)]
        if "year" in fields and {"cash_flow", *STATUSES} & set(fields):
            _check_fields(sheet, cells, fields, spec)
            return header, {name: place for place, name in enumerate(fields) if name}
    cells = next((row for row in sheet.head if sum(map(bool, row)) > 1), sheet.head[0] if sheet.head else ())
    if "status" in wanted:
        needed = f"a column year, and either cash_flow or a column for each status ({listing(STATUSES)})"
        remedy = "map them under `members.columns`"
    else:
        needed = f"columns year and {spec.headers.get('cash_flow', 'cash_flow')}"
        remedy = "name the column of cash flows with --column"
    raise InputError.that(
        Kind.LAYOUT,
        sheet.label,
        f"needs {needed}. It has {from_cells(listing(repr(cell) for cell in cells if cell))}. "
        f"Rename them, or {remedy}. {address_advice(sheet, time_in)}",
    )


def _check_fields(sheet: Sheet, cells: Sequence[str], fields: Sequence[str | None], spec: CensusSpec) -> None:
    label = sheet.label
    for name in FIELDS:
        headers = [repr(cell) for cell, field in zip(cells, fields, strict=True) if field == name]
        if len(headers) > 1:
            raise InputError.at(
                Kind.AMBIGUOUS,
                label,
                f"the columns {listing(headers)} could each be {name}. Add them together, or choose one "
                f"under `members.columns`, as in `columns: {{{name}: {headers[0]}}}`. {address_advice(sheet, time_in)}",
            )
        if name in spec.columns and not headers:
            raise InputError.that(
                Kind.MISSING, label, f"has no column '{spec.headers[name]}'. Correct `members.columns.{name}`."
            )


def _check_wording(label: str, wording: str, dated: bool, log: Log) -> None:
    """Warns if the title says that the flows are monthly, real or discounted, since they are used as they stand."""
    if not dated and (period := period_named(wording)) not in (None, "yearly"):
        log.warn_that(
            Kind.ASSUMED,
            label,
            f"mentions {period} amounts, but each row is taken as a whole year's payments. {ADVICE}If it is not, "
            "add the payments up by year.",
        )
    if re.search(r"(?i)real terms|\(real\)|today's money|constant prices|\bdiscounted|present values?", wording):
        log.warn_that(
            Kind.ASSUMED,
            label,
            f"mentions real or discounted amounts, but the flows are taken as nominal and undiscounted. {ADVICE}If "
            "they are not, give the payments as they will be made.",
        )
