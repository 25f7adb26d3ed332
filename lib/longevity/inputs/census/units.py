"""The period and unit of a census's amounts, from its settings, its headers and its title."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum

from longevity.errors import InputError
from longevity.files import Log
from longevity.findings import ADVICE, Finding, Kind
from longevity.inputs.census.headers import Header
from longevity.inputs.census.names import period_in, unit_in
from longevity.inputs.settings.schema import MONEY_UNITS, PERIODS, CensusSpec
from longevity.inputs.tabular import phrases
from longevity.inputs.tabular.phrases import AMOUNTS, ARE, END, ORGANISATION, clauses

_SUBJECTS = {"pension": r"pension(?!er|able)|benefit|年金", "salary": r"salar|earnings|\bpay\b|給与"}
_UNIT = r"(?:(?:[a-z]{3}|\S*[£$€¥]|\D*000s?|pounds|dollars|euros|thousands) )?"  # as in "amounts in GBP per month"
_QUALIFIERS = r"(?:(?:all|the|gross|net|total|current|accrued|basic|pensionable|deferred) )*"


class Force(IntEnum):
    """How firmly words say something of the amounts, from the firmest."""

    STATED = 0  # "Monthly pensions" is followed
    DOUBTFUL = 1  # "Growers Weekly Pensions" may be a name, so the key is asked for
    HINTED = 2  # "Monthly payroll" may be true of yearly amounts, so it only draws a warning


def _periods_said(line: str) -> Iterator[tuple[str, str, Force]]:
    """Each clause of the line that mentions a period, with the period and the force of the words."""
    parts = clauses(line)
    for clause in parts:
        if not (period := phrases.stated(phrases.PERIODS, clause)):
            continue
        said = rf"(?:{phrases.PERIODS[period]})"
        before_amounts = rf"{said}(?<!\bp[mw]) {_QUALIFIERS}{AMOUNTS}(?: {AMOUNTS})?"  # "PM Pensions" is a name
        after_amounts = rf"{AMOUNTS}{ARE} {_UNIT}{said}(?: amounts)?{END}"
        per_period = re.search(r"\bper |/|額", clause)
        if (
            re.match(rf"{_QUALIFIERS}(?:{before_amounts}(?:{END}| are\b)|{after_amounts})", clause)
            or (re.search(after_amounts, clause) and (per_period or re.search(r" (are|is) ", clause)))
            or (per_period and re.fullmatch(rf"(?:\S+ )?{said}|.*[月年]額.*", clause))
            or (len(parts) == 1 and re.fullmatch(said, clause))
        ):
            yield clause, period, Force.STATED
        elif re.search(rf"{before_amounts}(?:{END}| are\b)|{AMOUNTS} {said}{END}", clause):
            yield clause, period, Force.DOUBTFUL
        elif phrases.period_named(clause) or re.search(rf"{before_amounts}\b(?! {ORGANISATION})", clause):
            yield clause, period, Force.HINTED


def _units_said(line: str) -> Iterator[tuple[str, str, Force]]:
    """Each clause of the line that mentions a unit of money, with the unit and the force of the words.

    A unit is only a hint if it may be that of something else, as in "Liabilities in £m".
    """
    for clause in clauses(line):
        if unit := unit_in(clause):
            phrase = phrases.AMOUNT_UNITS[MONEY_UNITS[unit]]
            of_amounts = re.search(rf"(?:^|{AMOUNTS}{ARE} |^(?:all )?in |単位 ?)(?:[a-z]{{3}} ?)?(?:{phrase})", clause)
            whole = re.search(rf"(?={AMOUNTS})(?:{phrase})", clause)
            yield clause, unit, Force.STATED if of_amounts or whole else Force.HINTED


@dataclass(frozen=True)
class UnitSetting:
    """The period or the unit of the amounts: its setting, its default, and how a header or title states it."""

    key: str
    usual: str
    in_header: Callable[[str], str | None]
    in_title: Callable[[str], Iterator[tuple[str, str, Force]]]


class Units:
    """The period and unit of each column of money. `factors` turns each into whole currency units a year."""

    def __init__(
        self, label: str, header: Header, tranches: Sequence[str], remarks: Sequence[str], spec: CensusSpec, log: Log
    ) -> None:
        self.label, self.header, self.remarks, self.spec, self.log = label, header, remarks, spec, log
        self.factors: dict[str, float] = {}
        self.periods: dict[str, str] = {}
        self.stated_yearly: set[str] = set()  # the columns whose own header says that they are yearly
        self.readings: list[str] = []
        self.in_words: list[str] = []  # the same, as phrases for the record of what was read
        unit = UnitSetting("money_unit", "units", unit_in, _units_said)
        salary = ["salary"] if "salary" in header.places else []
        for subject, plural, fields in (("pension", "pensions", tranches), ("salary", "salaries", salary)):
            period = UnitSetting(f"{subject}_period", "yearly", period_in, _periods_said)
            for field in fields:
                self.periods[field], size = (self._settle(each, subject, field, fields) for each in (period, unit))
                self.factors[field] = PERIODS[self.periods[field]] * MONEY_UNITS[size]
                reading = f"{self.periods[field]} amounts in {'whole currency units' if size == 'units' else size}"
                self.in_words.append(
                    f"{self.periods[field]} {plural} in {'currency units' if size == 'units' else size}"
                )
                if self.factors[field] != 1:
                    reading += f", and multiplied by {self.factors[field]:,.10g}"
                self.readings.append(f"{label}: {plural} are read as {reading}.")

    def _settle(self, measure: UnitSetting, subject: str, field: str, related: Sequence[str]) -> str:
        """The period or unit of one column: the setting, or else what the file states.

        The nearer the words stand to the column, the more they count.
        `related` are all the pension columns, or the salary column.
        """
        if own := self.spec.unit_of(field, PERIODS if measure.usual == "yearly" else MONEY_UNITS):
            return own
        setting: str | None = getattr(self.spec, measure.key)
        cell = self.header.cells[self.header.places[field]]
        if said := measure.in_header(cell):
            if said == "yearly":
                self.stated_yearly.add(field)
            self._check_header(measure, cell, said, setting)
            return setting or measure.usual
        for force, source, said in self._statements(measure, subject, field, related):
            wording, plainly = f"{source} says that amounts are {_in(said)}", force == Force.STATED
            if force == Force.DOUBTFUL and not setting and said != measure.usual:
                raise InputError.at(
                    Kind.AMBIGUOUS,
                    self.label,
                    f"{source} may say that amounts are {_in(said)}, or the word may be part of a name. Under "
                    f"`{self.spec.section}`, set `{measure.key}` to {said} or {measure.usual}.",
                )
            if plainly and setting and said != setting:
                self._warn(
                    Kind.CONFLICT, f"{wording}, but `{measure.key}` is {setting}, which was used. {ADVICE}Correct one."
                )
            elif plainly and not setting and said != measure.usual:
                self._warn(
                    Kind.ASSUMED,
                    f"{wording}, and they were read so. {ADVICE}Under `{self.spec.section}`, set `{measure.key}` to "
                    "confirm it.",
                )
            elif not setting and said != measure.usual:
                self._warn(
                    Kind.ASSUMED,
                    f"{source} suggests that amounts may be {_in(said)}, but they were read as "
                    f"{measure.usual}. {ADVICE}Under `{self.spec.section}`, set `{measure.key}` to what they are.",
                )
            if plainly:
                return setting or said
        return setting or measure.usual

    def _check_header(self, measure: UnitSetting, cell: str, said: str, setting: str | None) -> None:
        column, is_period = f"the column '{self.header.quote(cell)}'", measure.usual == "yearly"
        if setting is None and said != measure.usual:
            if is_period:
                raise InputError.at(
                    Kind.AMBIGUOUS,
                    self.label,
                    f"{column} does not look yearly. Under `{self.spec.section}`, set `{measure.key}` to "
                    "monthly, quarterly, weekly or yearly.",
                )
            self._warn(
                Kind.ASSUMED,
                f"{column} looks to be {_in(said)}, but was read as it stands. {ADVICE}Under `{self.spec.section}`, "
                "set `money_unit`.",
            )
        elif setting not in (None, measure.usual, said):
            self._warn(Kind.CONFLICT, f"{column} looks {_in(said)}, but `{measure.key}` is {setting}, which was used.")

    def _statements(
        self, measure: UnitSetting, subject: str, field: str, related: Sequence[str]
    ) -> list[tuple[Force, str, str]]:
        """What the upper header, title and notes say of a column, as (force, where, meaning), the firmest first."""
        header, found = self.header, []
        over_kin = {label for name in related for label in header.above[header.places[name]]}
        for label in reversed(header.carried[header.places[field]]):
            for _, said, force in measure.in_title(label):
                if label not in over_kin:
                    force = Force.HINTED
                elif force == Force.HINTED:  # it stands over the amounts, so it is not about something else
                    force = Force.DOUBTFUL if said in PERIODS else Force.STATED
                found.append((force, "the upper header", said))
        for source, lines in (("the title", header.title.splitlines()), ("a heading or note", self.remarks)):
            mentions = [each for line in lines for each in measure.in_title(line) if _concerns(each[0], subject)]
            stated = {said for _, said, force in mentions if force == Force.STATED}
            for _, said, force in mentions:
                counts = source == "the title" and len(stated) <= 1
                found.append((force if counts else Force.HINTED, source, said))
        return sorted(found, key=lambda statement: statement[0])

    def _warn(self, kind: Kind, words: str) -> None:
        warning = Finding(kind, self.label, words)
        if warning not in self.log.warnings:
            self.log.warnings.append(warning)


def _concerns(clause: str, subject: str) -> bool:
    named = {name for name, pattern in _SUBJECTS.items() if re.search(pattern, clause, re.IGNORECASE)}
    return subject in named or not named


def _in(said: str) -> str:
    return said if said in PERIODS else f"in {said}"
