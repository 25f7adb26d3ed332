"""The names that census columns and codes go by, and finding them in a sheet."""

import difflib
import re
from collections.abc import Mapping, Sequence

from longevity.errors import InputError, listing, suggestion
from longevity.files import Log
from longevity.inputs.settings.schema import CensusSpec
from longevity.inputs.tabular.sheets import Sheet, plain

COLUMNS = {
    "id": "memberid memberno membernumber memberref memberreference membershipnumber membershipno ref reference "
    "employeeid employeeno employeenumber participantid idno idnumber 加入者番号 番号",
    "status": "memberstatus membershipstatus membertype 区分 状態",
    "sex": "gender membersex 性別",
    "date_of_birth": "dob birthdate birthday born datebirth memberdob 生年月日",
    "age": "exactage currentage ageatvaluation ageatvaluationdate 年齢",
    "count": "lives numberoflives headcount 人数",
    "retirement_age": "nra normalretirementage npa normalpensionage",
    "spouse_fraction": "spousesfraction spousepercentage spouseproportion",
    "spouse_date_of_birth": "spousedob spousesdob spousesdateofbirth spousebirthdate dobspouse dateofbirthspouse",
    "spouse_age": "spousesage agespouse",
    "spouse_sex": "spousegender spousessex",
    "group": "mortalitygroup membergroup",
    "guarantee": "guaranteeyears unexpiredguarantee guaranteeremaining",
    "salary": "pensionablesalary annualsalary pensionablepay 給与",
    "service": "pensionableservice yearsofservice serviceyears",
}
PENSION = (
    "annualpension yearlypension pensionpa pensionperannum pensionamount annualbenefit accruedpension currentpension "
    "年金額 年金"
)
PERIODIC_PENSION = "monthlypension pensionpermonth monthlybenefit weeklypension quarterlypension"
CODES = {
    "status": {
        "pensioner": "pensioners retired retiree retirees inpayment annuitant 受給者",
        "dependant": "dependants dependent dependents widow widows widower spouse survivor beneficiary 遺族",
        "deferred": "deferreds deferredpensioner deferredmember preserved vested terminatedvested 待期者",
        "active": "actives activemember employee inservice 加入者",
    },
    "sex": {"male": "m males man men 男 男性", "female": "f females woman women 女 女性"},
}
_PERIODIC = re.compile(r"month|week|quarter|\bp\.?[mw]\b|pcm|月額", re.IGNORECASE)
_YEARLY = re.compile(r"annu|year|\bp\.?a\b|年額", re.IGNORECASE)
_BRACKETS = re.compile(r"[(\[（](.*?)[)\]）]")
# What a header may say in brackets, once plain, without changing what the column means.
_HARMLESS = re.compile(
    r"(gbp|usd|eur|jpy|chf|cad|aud|円|pa|perannum|peryear|annual|yearly|years|yrs|exact|gross|mf|[dmy]{6,9})*"
)


def known_codes(field: str) -> dict[str, str]:
    return {alias: code for code, aliases in CODES[field].items() for alias in (code, *aliases.split())}


def find_columns(sheet: Sheet, spec: CensusSpec, tranches: Sequence[str], log: Log) -> tuple[int, dict[str, int]]:
    """The header row's place, and the place of each census field that is present."""
    fields = [*COLUMNS, *tranches, *(f"{tranche}_retirement_age" for tranche in tranches)]
    for field in spec.columns.keys() - fields:
        raise InputError(f"members.columns: '{field}' is not a census field. {suggestion(field, fields)}")
    aliases = {field: COLUMNS.get(field, "").split() for field in fields}
    if "pension" in tranches:
        aliases["pension"] = PENSION.split() + PERIODIC_PENSION.split()
    names = {alias: field for field in fields if field not in spec.columns for alias in aliases[field]}
    names |= {plain(field): field for field in fields if field not in spec.columns}
    names |= {plain(header): field for field, header in spec.columns.items()}

    matches = [[_field(cell, names) for cell in row] for row in sheet.head]
    header = max(range(len(matches)), key=lambda row: len(set(matches[row]) - {None}))
    cells = sheet.head[header]
    places: dict[str, int] = {}
    for place, found in enumerate(matches[header]):
        if found in places:
            raise InputError(
                f"{sheet.label}: the columns '{cells[places[found]]}' and '{cells[place]}' could both be {found}. "
                "Remove one, or choose under `members.columns`."
            )
        if found:
            places[found] = place
    for field, wanted in spec.columns.items():
        if field not in places:
            raise InputError(f"{sheet.label} has no column '{wanted}'. {suggestion(wanted, [c for c in cells if c])}")
    for cell in cells:
        if (meant := names.get(plain(_BRACKETS.sub("", cell)))) and meant not in places:
            raise InputError(
                f"{sheet.label}: the column '{cell}' may be {meant}, but its brackets suggest another unit or date. "
                "It must be in years or whole currency units, at the valuation date. Convert and rename it or, if it "
                "is right as it stands, map it under `members.columns`."
            )
    _check_periods(sheet.label, [cells[places[name]] for name in tranches if name in places], spec.pension_period)
    _warn_of_unused(
        sheet.label,
        [cell for cell, found in zip(cells, matches[header], strict=True) if cell and not found],
        names,
        places,
        log,
    )
    return header, places


def _field(cell: str, names: Mapping[str, str]) -> str | None:
    """A currency or date format in brackets, as in "Pension (£)", does not stop a header matching."""
    found = names.get(plain(_BRACKETS.sub("", cell)))
    aside = "".join(_BRACKETS.findall(cell))
    periodic = found not in COLUMNS and re.fullmatch(r"(per)?(month|week|quarter)(ly)?|pm|pcm|pw", plain(aside))
    return names.get(plain(cell)) or (found if periodic or _HARMLESS.fullmatch(plain(aside)) else None)


def _check_periods(label: str, headers: Sequence[str], period: str | None) -> None:
    for header in headers:
        if _PERIODIC.search(header) and not period:
            raise InputError(
                f"{label}: the column '{header}' does not look yearly. Under `members`, set `pension_period` to "
                "monthly, quarterly, weekly or yearly."
            )
        if _YEARLY.search(header) and period not in (None, "yearly") and not _PERIODIC.search(header):
            raise InputError(
                f"{label}: the column '{header}' looks yearly, but `pension_period` is {period}. Correct one."
            )


def _warn_of_unused(
    label: str, unused: Sequence[str], names: Mapping[str, str], places: Mapping[str, int], log: Log
) -> None:
    absent = [name for name, field in names.items() if field not in places]
    for cell in unused:
        if near := difflib.get_close_matches(plain(cell), absent, 1, 0.85):
            log.warnings.append(
                f"{label}: the column '{cell}' was not used. If it is {names[near[0]]}, rename it or map it."
            )
            unused = [other for other in unused if other != cell]
    if unused:
        log.warnings.append(f"{label}: columns not used: {listing(map(repr, unused))}.")
