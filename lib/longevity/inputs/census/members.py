"""The census: its files joined into members, with every problem found in one pass."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from longevity.errors import InputError, listing
from longevity.files import Log
from longevity.inputs.census.sheet import CensusSheet
from longevity.inputs.settings.schema import PERIODS, BenefitsSpec, CensusSpec, PackSpec
from longevity.inputs.tabular.sheets import Sheet, mask, plain
from longevity.valuation.members import ACTIVE, DEFERRED, DEPENDANT, PENSIONER, STATUSES, Members

MOST_MONEY = 1e13
OUTLYING = 30  # times the median pension


@dataclass(frozen=True, eq=False)
class Census:
    members: Members
    ids: pa.Array
    sheets: list[Sheet]  # with their row numbers only
    checksums: frozenset[str]  # of its files

    def rows(self, chosen: np.ndarray) -> str:
        parts = np.split(chosen, np.cumsum([len(sheet) for sheet in self.sheets])[:-1])
        return "; ".join(sheet.rows(part) for sheet, part in zip(self.sheets, parts, strict=True) if part.any())

    def among(self, ids: Sequence[str] | pa.Array) -> np.ndarray:
        return mask(pc.is_in(self.ids, pa.array(ids, pa.string())))


def read_census(parts: Sequence[tuple[Sheet, CensusSpec]], pack: PackSpec, log: Log) -> Census:
    own, benefits, today = Log(), pack.benefits, pack.valuation_date
    read: list[tuple[CensusSheet, Members]] = []
    for sheet, spec in parts:
        with own.collecting():
            part = CensusSheet(sheet, spec, list(benefits.tranches), own)
            part.check_other_columns(pack.scheme.currency)
            read.append((part, _members(part, benefits, today)))
    if not read:
        own.stop_on_errors()
    ids = pa.concat_arrays([part.text("id") for part, _ in read])
    census = Census(
        _joined([members for _, members in read]),
        ids,
        [replace(p.sheet, columns=[]) for p, _ in read],
        frozenset(log.checksums.values()),
    )
    for name, tranche in benefits.tranches.items():
        if not any(name in part.places or (tranche.accrual and "service" in part.places) for part, _ in read):
            own.errors.append(
                f"{read[0][0].sheet.label} has no column for the tranche '{name}'. Add it, or map it under "
                "`members.columns`."
            )
    _check_whole(census, own)
    read_from = {sheet.label for sheet, _ in parts}
    if unread := [
        label
        for label in dict.fromkeys(label for sheet, _ in parts for label in sheet.workbook)
        if label not in read_from
    ]:
        own.warnings.append(
            f"These sheets were not read: {listing(unread)}. If one has members, add it to the list under `members`."
        )
    log.warnings += own.warnings
    own.stop_on_errors()
    return census


def _members(part: CensusSheet, benefits: BenefitsSpec, today: date) -> Members:
    size = len(part.sheet)
    given: dict[str, object] = {}
    part.error(~part.sheet.filled(part.places["id"]), "the id is missing. Give each member an id")
    status = _status(part)
    sex = part.codes("sex", "sex")
    age = spouse_age = np.broadcast_to(np.nan, size)
    with part.log.collecting():
        age = part.ages("", today, adult=status != DEPENDANT)
        if np.isnan(age).any():
            part.error(
                ~part.given("age") & ~part.given("date_of_birth"), "the age is missing. Give date_of_birth or age"
            )
    part.error((age < 14) & (status != DEPENDANT), "the age is impossible for a member: under 14. Correct it")
    with part.log.collecting():
        spouse_age = part.ages("spouse_", today, adult=np.ones(size, bool))
    part.error(spouse_age < 14, "the spouse's age is impossible: under 14. Leave it blank if it is not known")

    if "spouse_sex" in part.places:
        stated = part.codes("spouse_sex", "sex", required=False)
        given["spouse_sex"] = np.where(stated < 0, 1 - sex, stated)
    if "count" in part.places:
        given["count"] = part.numbers("count", 0, 1e9)
        part.error(~part.given("count"), "count is missing. Give the number of lives in the row")
    if "group" in part.places:
        encoded = part.text("group").dictionary_encode()
        given |= {"group": encoded.indices.to_numpy(), "groups": tuple(encoded.dictionary.to_pylist())}
    salary = part.numbers("salary", 0, MOST_MONEY)
    if any(tranche.accrual for tranche in benefits.tranches.values()) and (status == ACTIVE).any():
        part.error((status == ACTIVE) & ~part.given("salary"), "salary is missing for an active member. Add it")
    pension = np.zeros((len(benefits.tranches), size))
    with part.log.collecting():
        pension = _pensions(part, benefits, status, salary)
    members = Members.of(
        status,
        sex,
        age,
        pension,
        retirement_age=_retirement_ages(part, benefits, status),
        spouse_fraction=part.numbers("spouse_fraction", 0, 1),
        spouse_age=spouse_age,
        guarantee=part.numbers("guarantee", 0, 30, ages=True),
        salary=salary,
        **given,
    )
    _warn_of_doubts(part, members, benefits)
    return members


def _status(part: CensusSheet) -> np.ndarray:
    declared = part.spec.status and STATUSES.index(part.spec.status)
    if "status" not in part.places:
        return np.full(len(part.sheet), declared, np.int8)
    status = part.codes("status", "status")
    if declared is not None:
        part.error(
            (status >= 0) & (status != declared),
            f"the file is declared as {part.spec.status}, but the row is not. Remove `status`",
            "status",
        )
    return status


def _pensions(part: CensusSheet, benefits: BenefitsSpec, status: np.ndarray, salary: np.ndarray) -> np.ndarray:
    """A blank is nil if another tranche is filled in. An active member's may come from service and salary."""
    pension = np.array([part.numbers(name, 0, MOST_MONEY) for name in benefits.tranches])
    pension *= PERIODS[part.spec.pension_period or "yearly"]
    if not np.isnan(pension).any():
        return pension
    given = np.array([part.given(name) for name in benefits.tranches])
    service = part.numbers("service", 0, 70, ages=True)
    open_ = [
        (i, t.accrual) for i, t in enumerate(benefits.tranches.values()) if t.accrual and t.basis == "final salary"
    ]
    if len(open_) == 1:
        rows = (status == ACTIVE) & ~given.any(axis=0) & ~np.isnan(service)
        pension[open_[0][0], rows] = (open_[0][1] * service * salary)[rows]
        given[open_[0][0], rows] = True
    part.error(
        given.sum(axis=0) == 0,
        f"the pension is missing. Fill in {' or '.join(benefits.tranches)}, with 0 if there is none",
    )
    for name, filled in zip(benefits.tranches, given, strict=True):
        if name in part.places:
            part.warn(~filled & given.any(axis=0), f"{name} is blank, and was taken as nil")
    return np.nan_to_num(pension)


def _retirement_ages(part: CensusSheet, benefits: BenefitsSpec, status: np.ndarray) -> np.ndarray:
    """The first given of: the member's for the tranche, the tranche's, the member's, the scheme's."""
    own = part.numbers("retirement_age", 14, 100, ages=True)
    needed = (status >= DEFERRED) | ((status == PENSIONER) & (benefits.spouse.married_at == "retirement"))
    by_tranche = []
    for name, tranche in benefits.tranches.items():
        age = np.full(1, np.nan)
        for option in (
            part.numbers(f"{name}_retirement_age", 14, 100, ages=True),
            tranche.retirement_age,
            own,
            benefits.retirement_age,
        ):
            if option is not None and not np.isnan(option).all():
                age = np.where(np.isnan(age), option, age)
        by_tranche.append(age)
    ages = np.array(np.broadcast_arrays(*by_tranche))
    missing = needed & np.isnan(ages).any(axis=0) & ~part.given("retirement_age")
    part.error(missing, "there is no retirement age. Set `benefits.retirement_age`, or add a retirement_age column")
    return np.nan_to_num(ages)


def _warn_of_doubts(part: CensusSheet, members: Members, benefits: BenefitsSpec) -> None:
    status, age, total = members.status, members.age, members.pension.sum(axis=0)
    late = (status >= DEFERRED) & ((age > members.retirement_age + 1e-9) & (members.pension > 0)).any(axis=0)
    part.warn(
        late & (status == DEFERRED),
        "a deferred member is past retirement age; the pension is taken to start now, with no late retirement uplift "
        "or arrears",
    )
    part.warn(late & (status == ACTIVE), "an active member is past retirement age; the pension is taken to start now")
    part.warn((total == 0) & ((status != ACTIVE) | part.given("service")), "the pension is nil")
    if all(tranche.retirement_age for tranche in benefits.tranches.values()):
        part.warn(
            (status >= DEFERRED) & part.given("retirement_age"),
            "retirement_age was not used, since every tranche has its own",
        )
    if len(age) >= 20 and not {"date_of_birth", "count"} & set(part.places) and not (age % 1).any():
        part.log.warnings.append(
            f"{part.sheet.label}: every age is a whole number, and is taken as exact. If they are ages last birthday, "
            "add a half."
        )
    part.warn(members.count == 0, "the count is nil")
    part.warn(age > 110, "the member is over 110")
    part.warn((status == PENSIONER) & (age < 35), "a pensioner is under 35")
    part.warn((status == DEPENDANT) & (age < 23), "a dependant is under 23, and is valued as paid for life")
    has_spouse = ~np.isnan(members.spouse_age)
    part.warn(
        (status == DEPENDANT) & (has_spouse | (members.spouse_fraction > 0)),
        "a dependant leaves no spouse, so the spouse's details were not used",
    )
    if not benefits.spouse.fraction:
        part.warn(
            has_spouse & np.isnan(members.spouse_fraction),
            "there is a spouse but no spouse's fraction, so no spouse's pension is valued",
        )


def _joined(parts: Sequence[Members]) -> Members:
    """Groups that differ only in case or spacing are one group."""
    names = {"": ""}
    for name in (name for part in parts for name in part.groups):
        names.setdefault(plain(name), name)
    if len(names) > 10_000:
        raise InputError("The census has more than 10,000 groups. Check that the group column is the right one.")
    place = {key: code for code, key in enumerate(names)}
    parts = [
        part
        if part.groups == ("",)
        else replace(part, group=np.array([place[plain(n)] for n in part.groups], np.int16)[part.group])
        for part in parts
    ]
    columns = {f.name: [getattr(part, f.name) for part in parts] for f in fields(Members) if f.name != "groups"}
    joined = {
        name: np.concatenate(arrays, axis=-1) if len(arrays) > 1 else arrays[0] for name, arrays in columns.items()
    }
    return Members(**joined, groups=tuple(names.values()))


def _check_whole(census: Census, log: Log) -> None:
    encoded = census.ids.dictionary_encode()
    if len(encoded.dictionary) < len(census.ids):
        codes = encoded.indices.to_numpy()
        repeated = (np.bincount(codes)[codes] > 1) & mask(pc.not_equal(census.ids, ""))
        if repeated.any():
            shown = ", ".join(map(repr, census.ids.filter(repeated).unique()[:5].to_pylist()))
            log.errors.append(
                f"{census.rows(repeated)}: duplicate id ({shown}). Give each member one row, with an id of its own."
            )
    total = census.members.pension.sum(axis=0)
    if not log.errors and not (total * census.members.count).any():
        log.errors.append(
            f"{census.sheets[0].label}: every pension is nil, so there is nothing to value. Check its columns."
        )
    if (total > 0).any() and (outlying := total > OUTLYING * np.median(total[total > 0])).any():
        log.warnings.append(
            f"{census.rows(outlying)}: an outlying pension, over {OUTLYING} times the median. Check it."
        )
