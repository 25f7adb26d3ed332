"""Last year's members.csv: reading it, checking it against last year's results, and matching it with this census."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from longevity.accounting.opening import OpeningPosition
from longevity.accounting.prior_census import PriorCensus
from longevity.accounting.rates import service_costs
from longevity.accounting.rebuilding import rebuilt
from longevity.core.valuation.engine import Valuation
from longevity.core.valuation.members import STATUSES
from longevity.core.valuation.terms import Terms
from longevity.errors import InputError
from longevity.files import File, Log
from longevity.findings import ADVICE, Finding, Kind
from longevity.inputs.tabular.reading import read_sheet
from longevity.storage.csvfile import escape_formulas, unescape_formulas
from longevity.storage.folders import read_manifest
from longevity.storage.member_columns import MemberColumns

TOLERANCE = 1e-6  # a spreadsheet keeps about ten digits when it saves a file again
SHORTENED_ID = r"^\d([.,]\d+)?E\+\d+$"  # what a spreadsheet makes of a long number
WITHOUT_IT = "Events cannot name last year's members, and the period's figures are estimated without them."


@dataclass(frozen=True, eq=False)
class StoredMembers:
    """Last year's members.csv, once it has been checked.

    census: not yet matched with this year's.
    whole: whether it has the members' terms. If not, each has the whole pension as one amount.
    given_ids, given_statuses: those of the census as it was given, before any roll-forward.
    """

    census: PriorCensus
    whole: bool
    given_ids: pa.Array
    given_statuses: np.ndarray

    def matched(self, opening: OpeningPosition, ids: pa.Array | None, now: Terms) -> PriorCensus:
        """Last year's members, with this year's rows placed among them. `ids` is None if this census has none."""
        place = np.full(len(now.members), -1) if ids is None else places(ids, self.census.ids)
        census = replace(self.census, place=place)
        return census if self.whole else rebuilt(census, opening, now)


def places(ids: pa.Array, last_years: pa.Array) -> np.ndarray:
    """(row,): each id's place among last year's, or -1."""
    # Release 1.0.0 dropped a workbook's leading zeros, and so does a spreadsheet that saves members.csv again.
    unpadded = pc.index_in(pc.utf8_ltrim(ids, "0"), last_years)
    exact = pc.index_in(escape_formulas(ids), escape_formulas(last_years))
    unclaimed = pc.if_else(pc.is_in(unpadded, exact), None, unpadded)
    return np.asarray(pc.coalesce(exact, unclaimed).fill_null(-1).to_numpy())


def read_members(
    folder: Path, label: str, log: Log, results: Mapping[str, Any], opening: OpeningPosition
) -> StoredMembers | None:
    """Reads last year's members.csv, and checks it against last year's results.

    Returns None if those members were inferred from cash flows. It also returns None, with a warning, if the file is
    missing or cannot be trusted.
    """
    if not (folder / "members.csv").is_file():
        text = f"{label} has no members.csv, so the movement in membership is not shown. {WITHOUT_IT}"
        log.warnings.append(Finding.sentence(Kind.MISSING, label, text))
        return None
    name = f"{label}/members.csv"
    sheet = read_sheet(File.read(folder / "members.csv", name, log), log)
    cells = dict(zip(sheet.head[0], sheet.below(0).columns, strict=True))
    if not {"id", "status"} <= set(cells):
        raise InputError.that(
            Kind.LAYOUT, name, "has lost its id or status column. Restore it from a copy, or remove it."
        )
    if results.get("inferred_members"):
        return None
    columns = MemberColumns(cells)
    try:
        if log.checksums.get(name) != read_manifest(folder).get("files", {}).get("members.csv"):
            _check_ids(cells["id"])
        stored = _stored(columns, results, opening)
        stored, fault = _checked(stored, opening) if results["format"] > 1 else (stored, "")
    except ValueError as error:
        text = f"{name} is not used, because {error}. {WITHOUT_IT} {ADVICE}Restore it from a copy."
        log.warnings.append(Finding.sentence(Kind.UNREADABLE, name, text))
        return None
    if fault:
        text = (
            f"{name} does not agree with last year's results: {fault}. Each row keeps its stored liability, but "
            f"the cost of the period's service and events is approximate. {ADVICE}Restore the file from a copy."
        )
        log.warnings.append(Finding.sentence(Kind.APPROXIMATE, name, text))
    return stored


def _check_ids(ids: pa.Array) -> None:
    """Raises ValueError if a spreadsheet seems to have damaged the ids.

    Only a file that may have been edited is checked.
    """
    if pc.any(pc.match_substring_regex(ids, SHORTENED_ID)).as_py() or len(ids.unique()) < len(ids):
        raise ValueError("some of its ids are repeated, or have been shortened by a spreadsheet")


def _stored(columns: MemberColumns, results: Mapping[str, Any], opening: OpeningPosition) -> StoredMembers:
    """The members in the file. Raises ValueError, with the reason, unless it has all of last year's rows."""
    cells, tranches = columns.text, [tranche.name for tranche in opening.benefits.tranches]
    has_pay = "salary" in cells or "service_cost" in cells or not opening.service_cost
    whole = results["format"] > 1 and columns.has_tranches(tranches) and has_pay
    members, liability = columns.members(tranches if whole else None), columns.numbers("liability")
    ids, census_ids = unescape_formulas(cells["id"]), unescape_formulas(cells.get("census_id", cells["id"]))
    own = np.asarray(pc.equal(ids, census_ids))
    if not np.isclose(liability.sum(), opening.liability, rtol=TOLERANCE):
        raise ValueError("its liabilities do not add up to last year's obligation")
    if ((members.age < 0) | (members.age > 130) | (members.count < 0)).any():
        raise ValueError("it has an age or a count that is not possible")
    census = PriorCensus(
        members,
        ids,
        census_ids,
        pension=Terms(members, opening.benefits).yearly if whole else members.pension[0],
        lives=columns.numbers("lives") if "lives" in cells else members.count,
        liability=liability,
        service_cost=columns.numbers("service_cost", 0.0) if "service_cost" in cells else None,
        place=np.empty(0, int),
        exact=whole,
    )
    statuses = columns.codes("census_status", STATUSES) if "census_status" in cells else members.status
    return StoredMembers(census, whole, ids.filter(own), statuses[own])


def _checked(stored: StoredMembers, opening: OpeningPosition) -> tuple[StoredMembers, str]:
    """Values the members again on last year's basis, and compares each with its stored liability.

    Returns the members, scaled if they no longer agree, and the fault in words, which is "" if there is none.
    """
    if not stored.whole:
        return stored, "it has lost the pensions by tranche, or the salaries"
    census = stored.census
    try:
        with np.errstate(all="ignore"):
            valuation = Valuation.of(census.members, opening.benefits, opening.assumptions)
            values, cost = valuation.by_member(), service_costs(valuation)
    except (ValueError, LookupError, OverflowError):
        raise ValueError("its members cannot be valued on last year's basis") from None
    differing = ~np.isclose(values, census.liability, rtol=TOLERANCE)
    if not np.isfinite(values).all() or (differing & (values * census.liability <= 0)).any():
        raise ValueError("some of its members' details cannot give their stored liabilities")
    if differing.any():
        fault = f"the details in {differing.sum():,} of its rows do not give their stored liabilities"
    elif not np.isclose(cost.sum(), opening.service_cost, rtol=TOLERANCE):
        fault = "its salaries and service do not give last year's service cost"
    else:
        return stored, ""
    return replace(stored, census=census.scaled(values)), fault
