"""The census: its files joined into members, with every problem found in one pass."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date, timedelta

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from longevity.core.valuation.benefits import Benefits, earlier
from longevity.core.valuation.members import DEFERRED, DEPENDANT, PENSIONER, Members
from longevity.core.valuation.terms import Terms
from longevity.dates import instant, years_between
from longevity.errors import InputError, listing
from longevity.files import File, Log
from longevity.findings import ADVICE, Finding, Kind, from_cells
from longevity.inputs.census.context_checks import check_context
from longevity.inputs.census.groups import Groups
from longevity.inputs.census.married import read_married
from longevity.inputs.census.member_checks import OUTLYING, check_members, outlying
from longevity.inputs.census.opening import sheets_of, with_every_column
from longevity.inputs.census.payment_ages import with_windows
from longevity.inputs.census.pensions import (
    check_parts,
    revalued,
    with_guarantees,
    with_pensions,
    with_spouses_pensions,
)
from longevity.inputs.census.requirements import CensusRequirements, accruing, with_lump_sum
from longevity.inputs.census.sheet import CensusSheet
from longevity.inputs.settings.schema import CensusSpec, PackSpec
from longevity.inputs.tabular.sheets import Sheet, is_among, letter, mask


@dataclass(frozen=True, eq=False)
class Census:
    """The members in all the census's files, with their ids and the rows that they came from."""

    members: Members
    ids: pa.Array
    sheets: list[Sheet]  # with their row numbers only
    checksums: frozenset[str]  # of its files
    readings: tuple[str, ...] = ()  # how each file was understood, in sentences
    numbered: tuple[str, ...] = ()  # the files that have no ids, so that row numbers serve
    columns: tuple[dict[str, int], ...] = ()  # for each sheet, the place of each column by its name

    def rows(self, chosen: np.ndarray) -> str:
        """The files and rows of the chosen members, for a message."""
        parts = np.split(chosen, np.cumsum([len(sheet) for sheet in self.sheets])[:-1])
        return "; ".join(sheet.rows(part) for sheet, part in zip(self.sheets, parts, strict=True) if part.any())

    def among(self, ids: Sequence[str] | pa.Array) -> np.ndarray:
        """Whether each member has one of these ids."""
        return is_among(self.ids, ids)

    def spelt(self, ids: Sequence[str]) -> list[str]:
        """The ids, with any leading zeros that only the census gives them, as a workbook's format may."""
        padded = {full.lstrip("0"): full for full in self.ids.filter(pc.starts_with(self.ids, "0")).to_pylist()}
        exact = set(self.ids.filter(self.among(ids)).to_pylist())
        return [text if text in exact else padded.get(text, text) for text in ids]

    def unreliable_ids(self, user: str) -> list[Finding]:
        """A warning, if `user` is about to match members by their row numbers."""
        return [
            Finding.sentence(
                Kind.ASSUMED,
                label,
                f"{label} has no id column, so {user} matches members by row number, which changes when a row is added "
                f"or removed. {ADVICE}Add an id column, or map it under `members.columns`.",
            )
            for label in self.numbered
        ]


def read_census(
    open_file: Callable[[CensusSpec], File], pack: PackSpec, requirements: CensusRequirements, log: Log
) -> Census:
    """Reads every file under `members`. Raises InputError with all the problems found."""
    own, benefits = Log(), requirements.benefits
    parts: list[tuple[Sheet, CensusSpec]] = []
    for spec in pack.members:
        with own.collecting():
            parts += [(sheet, spec) for sheet in sheets_of(open_file(spec), spec, requirements.tranche_names, log, own)]
    sheets_are_settled = not own.errors
    opened: list[CensusSheet] = []
    for sheet, spec in parts:
        with own.collecting():
            if part := _opened(sheet, spec, pack, requirements, own):
                opened.append(part)
    groups = Groups.of([label for part in opened for label in part.group_labels()], pack, "members", own)
    read: list[tuple[CensusSheet, Members]] = []
    for part in opened:
        with own.collecting():
            today, then = part.spec.date or pack.valuation_date, benefits
            if part.spec.date:
                then = earlier(benefits, benefits, years_between(today, pack.valuation_date))
            read.append((part, _members(part, replace(requirements, benefits=then), today, groups)))
    if not (read and sheets_are_settled):
        own.stop_on_errors()
    ids = pa.concat_arrays([_ids(part, alone=len(parts) == 1) for part, _ in read])
    census = Census(
        _joined([members for _, members in read]),
        ids,
        [replace(p.sheet, columns=[]) for p, _ in read],
        frozenset(log.checksums.values()),
        tuple(dict.fromkeys(reading for part, _ in read for reading in part.readings)),
        tuple(part.label for part, _ in read if "id" not in part.places),
        tuple(_named_columns(part) for part, _ in read),
    )
    if not requirements.lump_sums_only:
        _check_tranches([part for part, _ in read], benefits, own)
    _check_whole(census, requirements, own)
    read_from = {sheet.label for sheet, _ in parts}
    every_sheet = dict.fromkeys(label for sheet, _ in parts for label in sheet.workbook)
    if unread := [label for label in every_sheet if label not in read_from]:
        own.warnings.append(
            Finding.sentence(
                Kind.UNUSED,
                "members",
                f"These sheets were not read: {listing(unread)}. {ADVICE}If one has members, add it to the list under "
                "`members`.",
            )
        )
    log.warnings += own.warnings
    own.stop_on_errors()
    log.inputs += [part.record("Census", f"members at the {part.dated}") for part, _ in read]
    return census


def _named_columns(part: CensusSheet) -> dict[str, int]:
    """Each column's place, by its header and by any field that it was read as. A repeated header gains its letter."""
    cells = list(part.header.cells)
    names = [
        f"{cell} ({letter(place)})" if cell and cells.count(cell) > 1 else cell for place, cell in enumerate(cells)
    ]
    return part.places | {name: place for place, name in enumerate(names) if name}


def _opened(
    sheet: Sheet, spec: CensusSpec, pack: PackSpec, requirements: CensusRequirements, log: Log
) -> CensusSheet | None:
    """One file with its columns found. None if it lacks a column that every member needs."""
    today = spec.date or pack.valuation_date
    if today > pack.valuation_date + timedelta(instant(pack.valuation_date) == today):
        raise InputError.at(
            Kind.CONFLICT,
            sheet.label,
            f"`members.date` is {today}, after the valuation date. A census is rolled forward, "
            "never back. Correct the date, or use an earlier census.",
        )

    needs_pensions = not any(rules.lump_sums for rules in requirements.benefits.every)
    bought_out = bool(pack.prior) and any(e.type in ("settlement", "transfer out") for e in pack.accounts.events)

    def open_as(given: CensusSpec) -> CensusSheet:
        tranches, called_for = requirements.tranche_names, requirements.called_for(spec)
        return CensusSheet(sheet, given, tranches, log, called_for, needs_pensions, bought_out)

    part = with_every_column(open_as, spec, today)
    if part:
        _warn_of_passed_over(part)
        check_context(part, pack.scheme.currency, today)
    return part


def _check_tranches(parts: Sequence[CensusSheet], benefits: Benefits, log: Log) -> None:
    for code, tranche in enumerate(benefits.tranches):
        name, is_open = tranche.name, any(rules.tranches[code].is_open for rules in benefits.every)
        earned = [part for part in parts if is_open and {"service", "date_of_joining"} & set(part.places)]
        lacking = [part for part in parts if name not in part.places and part not in earned]
        if len(lacking) == len(parts):
            label = parts[0].label
            problem = f"{label} has no column for the tranche '{name}'. Add it, or map it under `members.columns`."
            log.errors.append(Finding.sentence(Kind.MISSING, label, problem))
        elif lacking:
            log.warn(
                Kind.ASSUMED,
                listing(part.label for part in lacking),
                f"there is no column for the tranche '{name}', so it "
                f"was taken as nil. {ADVICE}Add it, with 0 if there is none, or map it under `members.columns`.",
            )


def _ids(part: CensusSheet, alone: bool) -> pa.Array:
    """With no id column, the row's number, after the file's name if there are several."""
    if "id" in part.places:
        part.error(Kind.MISSING, ~part.sheet.filled(part.places["id"]), "the id is missing. Give each member an id")
        return part.text("id")
    part.readings.append(f"{part.label} has no id column, so each member's id is the row's number.")
    numbers = pa.array(part.sheet.numbers).cast(pa.string())
    return numbers if alone else pc.binary_join_element_wise(part.label, numbers, ":")


def _members(part: CensusSheet, requirements: CensusRequirements, today: date, groups: Groups) -> Members:
    """The members in one file, with their pensions at `today`, which is the date of that file."""
    size = len(part.sheet)
    given = part.in_groups(groups)
    status, sex = part.classes("status"), part.classes("sex")
    age = spouse_age = np.broadcast_to(np.nan, size)
    with part.log.collecting():
        age = part.ages("", today, adult=status != DEPENDANT)
        if np.isnan(age).any():
            part.error(
                Kind.MISSING,
                ~part.given("age") & ~part.given("date_of_birth"),
                "the age is missing. Give date_of_birth or age",
            )
    with part.log.collecting():
        spouse_age = part.ages("spouse_", today, adult=np.ones(size, bool))

    if "spouse_sex" in part.places:
        stated = part.codes("spouse_sex", "sex", required=False)
        given["spouse_sex"] = np.where(stated < 0, 1 - sex, stated)
    if "count" in part.places:
        given["count"] = part.numbers("count", 0, 1e9)
        part.error(Kind.MISSING, ~part.given("count"), "count is missing. Give the number of lives in the row")
    members = Members.of(
        status,
        sex,
        age,
        np.zeros((len(requirements.benefits.tranches), size)),
        own_retirement_age=part.numbers("retirement_age", 14, 100, ages=True),
        retirement_ages=_retirement_ages(part, requirements.benefits),
        spouse_fraction=part.numbers("spouse_fraction", 0, 1),
        spouse_age=spouse_age,
        married=read_married(part, status, requirements.benefits),
        guarantee=part.numbers("guarantee", 0, 30, ages=True),
        salary=part.money("salary"),
        **given,
    )
    with part.log.collecting():
        members = with_pensions(part, members, requirements, today)
    terms = Terms(members, requirements.benefits)
    _require_retirement_ages(part, terms, requirements)
    with part.log.collecting():
        terms = _updated(terms, with_guarantees(part, terms, today))
        terms = _updated(terms, with_windows(part, terms, today))
        check_parts(part, terms)
        terms = _updated(terms, with_spouses_pensions(part, terms))  # before revaluing, since both are as at leaving
        terms = _updated(terms, revalued(part, terms, today))
    check_members(part, terms, requirements.demographic)
    return terms.members


def _updated(terms: Terms, members: Members) -> Terms:
    """The terms of the members after a step of reading. They are resolved again only if the step changed anything."""
    return terms if members is terms.members else Terms(members, terms.benefits)


def _warn_of_passed_over(part: CensusSheet) -> None:
    """Warns of columns that look like optional fields but were not read. A date of leaving has its own warning."""
    for field, cell in part.header.passed_over.items():
        if field != "date_of_leaving":
            part.log.warn(
                Kind.UNUSED,
                part.label,
                f"the column '{part.header.quote(cell)}' was not used. {ADVICE}If it is {field}, give it exactly that "
                "name, or map it under `members.columns`.",
            )


def _retirement_ages(part: CensusSheet, benefits: Benefits) -> np.ndarray | float:
    """(tranche, row): the ages that the census gives for single tranches. With no such column, NaN."""
    names = [f"{tranche.name}_retirement_age" for tranche in benefits.tranches]
    if not any(name in part.places for name in names):
        return np.nan
    return np.array([part.numbers(name, 14, 100, ages=True) for name in names])


def _require_retirement_ages(part: CensusSheet, terms: Terms, requirements: CensusRequirements) -> None:
    """Reports members who need a retirement age and have none.

    Those yet to retire need one for each tranche. A pensioner does only if the proportion married is at retirement.
    """
    members = terms.members
    married_then = members.look_up(lambda *kind: requirements.demographic.for_members(*kind).married_at_retirement)
    needed = (members.status >= DEFERRED) | ((members.status == PENSIONER) & married_then)
    if not needed.any() or terms.retirement_age.all():
        return
    unknown = np.any([tranche.held & (tranche.retirement_age == 0) for tranche in terms.tranches], axis=0)
    missing = needed & (unknown | (terms.last_retirement_age == 0)) & ~part.given("retirement_age")
    part.error(
        Kind.MISSING,
        missing,
        "there is no retirement age. Set `benefits.retirement_age`, or add a retirement_age column",
    )


def _joined(parts: Sequence[Members]) -> Members:
    """The members of all the files, which share one list of groups."""
    columns = {f.name: [getattr(part, f.name) for part in parts] for f in fields(Members) if f.name != "groups"}
    return Members(**{name: _end_to_end(arrays) for name, arrays in columns.items()}, groups=parts[0].groups)


def _end_to_end(arrays: Sequence[np.ndarray]) -> np.ndarray:
    """The arrays joined along their last axis. One default that every file shares is not copied for each row."""
    if len(arrays) == 1:
        return arrays[0]
    first = arrays[0][..., :1]
    if all(each.strides[-1] == 0 and np.array_equal(each[..., :1], first, equal_nan=True) for each in arrays):
        return np.broadcast_to(first, (*first.shape[:-1], sum(each.shape[-1] for each in arrays)))
    return np.concatenate(arrays, axis=-1)


def check_ids(census: Census, log: Log) -> None:
    """Reports duplicate ids. Ids that differ in case or leading zeros draw a warning if the sex and age agree."""
    alike = pc.ascii_ltrim(pc.ascii_upper(census.ids), "0").dictionary_encode()
    if len(alike.dictionary) == len(census.ids):
        return
    repeated = _repeated(census.ids.dictionary_encode().indices.to_numpy()) & mask(pc.not_equal(census.ids, ""))
    if repeated.any():
        shown = ", ".join(map(repr, census.ids.filter(repeated).unique()[:5].to_pylist()))
        log.error(
            Kind.INVALID,
            census.rows(repeated),
            f"duplicate id ({from_cells(shown)}). Give each member one row, with an id of its own.",
        )
        return
    details = np.column_stack([alike.indices.to_numpy(), census.members.sex, census.members.age])
    twice = _repeated(alike.indices.to_numpy())
    twice[twice] = _repeated(np.unique(details[twice], axis=0, return_inverse=True)[1].ravel())
    if twice.any():
        log.warn(
            Kind.IMPLAUSIBLE,
            census.rows(twice),
            "the ids differ only in leading zeros or case, and the sex and age are the same. "
            f"{ADVICE}If a member is listed twice, remove the duplicate.",
        )


def _repeated(codes: np.ndarray) -> np.ndarray:
    return np.bincount(codes)[codes] > 1


def _check_whole(census: Census, requirements: CensusRequirements, log: Log) -> None:
    """The checks that need every file: duplicate ids, nothing to value, and outlying pensions."""
    check_ids(census, log)
    members = census.members
    if not len(members):
        return
    terms = Terms(members, requirements.benefits)
    total, counted = terms.yearly, members.count > 0
    if not log.errors and not (((total > 0) | with_lump_sum(terms)) & counted).any():
        earning, where = accruing(terms).any(axis=0) & counted, census.sheets[0].label
        if not earning.any():
            problem = "every pension is nil, so there is nothing to value. Check its columns."
            log.error(Kind.INVALID, where, problem)
        elif (members.service[earning] != 0).any():
            problem = (
                f"every pension is nil, so there is a service cost but no obligation. {ADVICE}Check its columns or, if "
                "the plan is new, give each member a service of 0."
            )
            log.warn(Kind.IMPLAUSIBLE, where, problem)
    if (large := outlying(total)).any():
        log.warn(
            Kind.IMPLAUSIBLE,
            census.rows(large),
            f"an outlying pension, over {OUTLYING} times the median. {ADVICE}Check it.",
        )
