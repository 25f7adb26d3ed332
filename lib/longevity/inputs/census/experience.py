"""The file of lives for an experience study: who was observed, from when to when, and who died."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from longevity.core.mortality.experience import ObservedLives, time_observed
from longevity.core.mortality.fits import PANDEMIC_YEARS
from longevity.core.mortality.population import SEXES
from longevity.core.valuation.assumptions import MortalityAssumptions
from longevity.core.valuation.members import PENSIONER, STATUS_BASES, Members
from longevity.dates import decimal_year, decimal_years, instant
from longevity.errors import InputError, listing
from longevity.files import Log
from longevity.findings import ADVICE, Finding, Kind, from_cells
from longevity.inputs.census.cover import grouped
from longevity.inputs.census.groups import Groups, listed_groups
from longevity.inputs.census.member_checks import OUTLYING, outlying
from longevity.inputs.census.members import Census, check_ids
from longevity.inputs.census.sheet import CensusSheet
from longevity.inputs.settings.schema import ExperienceSpec, MortalitySpec, PackSpec
from longevity.inputs.settings.schema.mortality import STATUS_KEYS
from longevity.inputs.tabular.sheets import Sheet

DATES = ("date_of_birth", "entry_date", "exit_date", "date_of_death")


@dataclass(frozen=True, eq=False)
class ExperienceRecords:
    """The lives that were observed in the period. Arrays are (life,), and times are decimal years."""

    period: tuple[date, date]
    sheet: Sheet  # with its row numbers only
    members: Members
    birth: np.ndarray
    start: np.ndarray
    end: np.ndarray
    died: np.ndarray
    readings: tuple[str, ...]
    exclude_years: tuple[int, ...]  # those that fall in the period

    def observed(self, mortality: MortalityAssumptions) -> ObservedLives:
        basis = self.members.life(list(mortality.bases))
        weight = self.members.pension[0]
        return ObservedLives(self.birth, self.start, self.end, self.died, weight, basis, self.exclude_years)


class _LivesSheet(CensusSheet):
    """A file of lives for an experience study. It is read as a census is, but needs other columns."""

    required_dates = ("date_of_birth",)
    verb = "counted"
    advice_on_leavers = "For a life that has died or left, give the status that it had before"

    def _missing_columns(self, tranches: Sequence[str]) -> list[list[str]]:
        given = {"sex": self.gives("sex"), "date_of_birth": "date_of_birth" in self.places}
        if missing := [field for field in given if not given[field]]:
            raise InputError.that(
                Kind.MISSING,
                self.label,
                f"has no column for {listing(missing)}. Its columns are "
                f"{from_cells(listing([repr(c) for c in self.header.cells if c], 30))}. Rename them, or map them "
                "under `experience.columns`.",
            )
        return []


def read_records(sheet: Sheet, spec: ExperienceSpec, pack: PackSpec, log: Log) -> ExperienceRecords:
    """Reads the lives for an experience study. Raises InputError with all the problems found."""
    own, period = Log(), (spec.start, spec.to or pack.valuation_date)
    if instant(period[0]) >= instant(period[1]):
        raise InputError.at(
            Kind.CONFLICT, "experience", f"`from` must be before `to`, which is {period[1]}. Correct one."
        )
    if instant(period[1]) > instant(pack.valuation_date):
        own.warnings.append(
            Finding.sentence(
                Kind.IMPLAUSIBLE,
                "experience.to",
                f"`experience.to` is after the valuation date. {ADVICE}Check that deaths are recorded up to then.",
            )
        )
    years = range(math.floor(decimal_year(period[0])), math.ceil(decimal_year(period[1])))
    excluded = tuple(year for year in years if year in spec.exclude_years)
    if pandemic := [year for year in PANDEMIC_YEARS if year in years and year not in excluded]:
        words = (
            f"the period includes {listing(pandemic)}, so the pandemic's deaths count as ordinary experience, and the "
            f"multiplier may be too high. {ADVICE}Use `exclude_years: {sorted({*spec.exclude_years, *pandemic})}` "
            "under `experience`."
        )
        own.warn(Kind.ASSUMED, "`experience`", words)
    with own.collecting():
        part = _LivesSheet(sheet, spec, list({"pension": 0} | pack.benefits.tranches), own)
        records = _records(part, pack, period, excluded)
    log.warnings += own.warnings
    own.stop_on_errors()
    log.inputs.append(part.record("Mortality experience", "lives and their dates of death"))
    return records


def _records(
    part: _LivesSheet, pack: PackSpec, period: tuple[date, date], excluded: tuple[int, ...]
) -> ExperienceRecords:
    """Each life's time under observation in the period, and whether it ended in death."""
    birth, entry, exit_, death = _dates(part, period[1])
    members = _members(part, pack, decimal_year(period[1]) - decimal_years(birth))
    if "id" in part.places:
        check_ids(Census(members, part.text("id"), [part.sheet], frozenset()), part.log)
    for field, days in zip(DATES[1:], (entry, exit_, death), strict=True):
        part.error(Kind.CONFLICT, days < birth, f"{field} is before date_of_birth. Correct one, or leave {field} blank")
    for field, days in (("exit_date", exit_), ("date_of_death", death)):
        problem = f"{field} is before entry_date, which is impossible. Correct one, or remove the row"
        part.error(Kind.CONFLICT, days < entry, problem)
    part.log.stop_on_errors()

    opening, closing = period
    first_day = opening + timedelta(1) if (opening + timedelta(1)).day == 1 else opening
    early, late, gone = death < np.datetime64(first_day), death > np.datetime64(closing), death > exit_
    died = ~np.isnat(death) & ~early & ~late & ~gone
    start = decimal_years(np.fmax(np.fmax(entry, birth), np.datetime64(opening)))
    end = decimal_years(np.fmin(np.fmin(exit_, death), np.datetime64(closing)))
    seen = ((end > start) & ~early) | died
    part.warn(
        Kind.UNUSED,
        early,
        f"the death is before the period, so the life is not counted. {ADVICE}Check `experience.from`",
    )
    part.warn(
        Kind.ASSUMED, late & ~gone & seen, "the death is after the period, so the life counts as alive to its end"
    )
    part.warn(
        Kind.ASSUMED,
        gone & seen,
        f"the death is after exit_date, so the life counts as alive until it left. {ADVICE}If it left by dying, clear "
        "exit_date",
    )
    part.warn(Kind.UNUSED, ~seen & ~early, "the life was not observed for any time in the period, so it is not counted")
    if not (end > start).any():
        raise InputError.at(
            Kind.MISSING, part.label, f"no life was observed from {opening} to {closing}. Check those dates."
        )
    exposed = time_observed(start, end, excluded) > 1e-9
    if not exposed.any():
        raise InputError.at(
            Kind.CONFLICT,
            "experience",
            "`exclude_years` leaves no time observed. Widen the period, or exclude fewer years.",
        )
    died &= ~np.isin(death.astype("datetime64[Y]").astype(int) + 1970, excluded)
    seen &= exposed | died
    if not died.any():
        part.log.warn_that(
            Kind.IMPLAUSIBLE,
            part.label,
            f"has no deaths in the period. {ADVICE}Check that it includes those who died, each with a date_of_death.",
        )
    if died[seen].all():
        part.log.warn(
            Kind.IMPLAUSIBLE, part.label, f"every life observed died. {ADVICE}Check that it includes the survivors."
        )
    if "entry_date" not in part.places:
        part.readings.append(f"{part.label} has no entry_date, so every life is observed from {opening}.")
    rows = replace(part.sheet, columns=[], numbers=part.sheet.numbers[seen])
    times = decimal_years(birth[seen]), start[seen], end[seen]
    return ExperienceRecords(period, rows, members.take(seen), *times, died[seen], tuple(part.readings), excluded)


def _dates(part: _LivesSheet, closing: date) -> list[np.ndarray]:
    """Each of DATES, with NaT for a blank. A two-digit year may be up to ten years after the period, unless a birth."""
    births = part.dates("date_of_birth", closing, adult=np.ones(len(part.sheet), bool))
    latest, absent = closing + timedelta(3653), np.full(len(births), "NaT", "datetime64[D]")
    return [births, *(part.dates(field, latest) if field in part.places else absent for field in DATES[1:])]


def _members(part: _LivesSheet, pack: PackSpec, age: np.ndarray) -> Members:
    status = part.classes("status") if part.gives("status") else np.full(len(age), PENSIONER, np.int8)
    groups = Groups.of(part.group_labels(), pack, part.label, part.log)
    return Members.of(status, part.classes("sex"), age, _pension(part, pack), **part.in_groups(groups))


def _pension(part: _LivesSheet, pack: PackSpec) -> np.ndarray:
    """The whole pension, or else the sum of the tranches."""
    whole = "pension" in part.places and "pension" not in pack.benefits.tranches
    fields = ["pension"] if whole else part.tranches
    if not fields:
        part.log.warn_that(
            Kind.ASSUMED,
            part.label,
            f"has no column for pension, so deaths are counted by lives alone. {ADVICE}Add it, "
            "or map it under `experience.columns`.",
        )
        return np.zeros(len(part.sheet))
    missing = ~np.any([part.given(field) for field in fields], axis=0)
    part.error(
        Kind.MISSING, missing, "the pension is missing. For a life that has died or left, give the pension that it had"
    )
    pension = np.nansum([part.money(field) for field in fields], axis=0)
    part.warn(
        Kind.IMPLAUSIBLE,
        (pension == 0) & ~missing,
        f"the pension is nil, so the life has no weight by amounts. {ADVICE}Fill it in",
    )
    part.warn(
        Kind.IMPLAUSIBLE, outlying(pension), f"an outlying pension, over {OUTLYING} times the median. {ADVICE}Check it"
    )
    return pension


def on_bases(
    records: ExperienceRecords, spec: MortalitySpec, mortality: MortalityAssumptions, log: Log
) -> ExperienceRecords:
    """The records with their mortality groups filled in. A life whose ages are outside its table is refused."""
    members = grouped(records.members, records.members.pension[0], spec, Log())
    label, problems = records.sheet.label, Log()
    if spec.groups and (ordinary := [name for name in members.groups if name and name not in spec.groups]):
        log.warn(
            Kind.ASSUMED, label, f"these groups have no mortality of their own: {listed_groups(ordinary, members)}."
        )
    for status, key in enumerate(STATUS_KEYS):
        if getattr(spec, key) and not (members.status == status).any():
            log.warn_that(
                Kind.MISSING,
                label,
                f"has no {STATUS_BASES[status]}, so their basis is not tested. {ADVICE}If it has some, give a status.",
            )
    life = members.life(list(mortality.bases))
    for code, sex in enumerate(SEXES):
        if (rows := (life < 0) & (members.sex == code)).any():
            problems.error(Kind.MISSING, records.sheet.rows(rows), f"there is no {sex} basis. Add `mortality.{sex}`.")
    youngest, oldest = records.start - records.birth, records.end - records.birth
    first, last = int(records.start.min()), int(records.end.max())
    for code, basis in enumerate(mortality.bases.values()):
        certain = int(np.argmax((basis.rates(first - 1, last - first + 3) >= 1).any(axis=1)))  # the age when q is 1
        if (rows := (life == code) & ((youngest < basis.first_age - 0.01) | (oldest > certain))).any():
            problems.error(
                Kind.CONFLICT,
                records.sheet.rows(rows),
                f"the age when observed is outside {basis.table.name}, which can be tested "
                f"from age {basis.first_age} to {certain}. Check the dates, give an entry_date or exit_date within "
                "those ages, or give another table for the missing ages.",
            )
    problems.stop_on_errors()
    return replace(records, members=members)
