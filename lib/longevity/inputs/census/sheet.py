"""One file or worksheet of the census: its member rows, and each column read and checked."""

from collections.abc import Collection, Sequence
from datetime import date, timedelta

import numpy as np
import pyarrow as pa

from longevity.dates import DAY, exact_ages, instants
from longevity.errors import InputError, listing
from longevity.files import InputRecord, Log
from longevity.findings import ADVICE, Kind, from_cells
from longevity.inputs.census.column_units import column_sizes
from longevity.inputs.census.groups import Groups
from longevity.inputs.census.headers import chosen_rows, find_header
from longevity.inputs.census.names import CODES, OTHER_PENSIONS, known_codes, status_named
from longevity.inputs.census.row_kinds import RowKinds
from longevity.inputs.census.units import Units
from longevity.inputs.settings.schema import CensusSpec
from longevity.inputs.tabular.addresses import cells_in, input_record
from longevity.inputs.tabular.calendar import parse_ages, read_dates
from longevity.inputs.tabular.cell_checks import check_cells
from longevity.inputs.tabular.matching import matching, spelling
from longevity.inputs.tabular.numbers import (
    doubtful_marks,
    fraction_in,
    has_percent,
    is_missing,
    parse_numbers,
    split_at_comma,
)
from longevity.inputs.tabular.phrases import sex_named
from longevity.inputs.tabular.sheets import Sheet, matches, plain

MOST_MONEY = 1e13


class CensusSheet:
    """One file or worksheet of a census, which other modules call a `part`. It reads and checks each column.

    A bad cell is reported to the log and gives NaN or -1, so that reading can go on and find the other problems.

    called_for: the optional columns that the settings need, which may then go by their other names.
    pensions: whether the file must give pensions, or the service that they come from.
    """

    # These differ between a census and a file of past deaths.
    required_dates: tuple[str, ...] = ()  # the dates that may not be blank
    verb = "valued"
    advice_on_leavers = "Remove any member who has died or left"

    def __init__(
        self,
        sheet: Sheet,
        spec: CensusSpec,
        tranches: Sequence[str],
        log: Log,
        called_for: Collection[str] = (),
        pensions: bool = True,
        may_be_empty: bool = False,
    ) -> None:
        self.spec, self.log, self.date_order, self._needs_pensions = spec, log, spec.date_order, pensions
        self.label = sheet.label
        sheet, first_row = chosen_rows(sheet, spec, tranches)
        self.header = find_header(sheet, spec, tranches, log, called_for)
        self.places = self.header.places
        self.tranches = [name for name in tranches if name in self.places]
        self.pensions = [*self.tranches, *filter(self.has, OTHER_PENSIONS)]
        body = sheet.below(self.header.last)
        body = body.where(body.numbers >= first_row)
        sexes = known_codes("sex").keys() | {plain(code) for code in spec.codes.get("sex", {})}
        self.row_kinds = RowKinds(body, self.header, self.tranches, sexes)
        self.sheet = body.where(self.row_kinds.members)
        self.missing = self._missing_columns(tranches)
        headers = {field: self.header.cells[place] for field, place in self.places.items()}
        self._sizes = column_sizes(self.label, headers, [*self.pensions, "salary"], spec, log)
        self.units = self._money_units()
        self.readings = [*self.units.readings, *self.row_kinds.report(log, self.verb)]
        for field, (unit, _) in self._sizes.items():
            self.note(f"{field} is read in {unit}")
        if spec.rows:
            self.note(f"only rows {spec.rows} are read")
        if self.missing:
            return
        self.sheet.check_width(self.header.cells)
        if self.has("count"):
            self._drop_empty_rows()
        check_cells(
            self.sheet, self.places.values(), [p for name, p in self.places.items() if "date" in name.split("_")]
        )
        if not len(self.sheet) and not may_be_empty:
            raise InputError.that(
                Kind.MISSING, sheet.label, "has a header but no members. Add them, or leave the file out."
            )

    def _money_units(self) -> Units:
        """The units of the amounts. If they are in doubt, that is logged, and the amounts are checked as they stand."""
        about = self.label, self.header, self.pensions, self.row_kinds.remarks()
        with self.log.collecting():
            return Units(*about, self.spec, self.log)
        as_they_stand = {"pension_period": "yearly", "salary_period": "yearly", "money_unit": "units"}
        return Units(*about, self.spec.model_copy(update=as_they_stand), Log())

    def _drop_empty_rows(self) -> None:
        """Leaves out the rows with a count of 0, which have no members."""
        empty = parse_numbers(self.sheet, self.places["count"]) == 0
        if not empty.any():
            return
        with_pension = np.any([self.above_nil(field) for field in self.tranches], axis=0)
        self.warn(Kind.IMPLAUSIBLE, empty & with_pension, f"the count is nil. {ADVICE}Fill it in, or remove the row")
        self.readings.append(f"{self.sheet.rows(empty)}: the count is 0, so not {self.verb}.")
        self.sheet = self.sheet.where(~empty)

    def record(self, contents: str, measure: str) -> InputRecord:
        """The cells that were read, and the units of their amounts."""
        cells = cells_in(self.sheet, list(self.places.values())) if len(self.sheet) else ""
        return input_record(contents, self.sheet, cells, listing(dict.fromkeys(self.units.in_words)), measure)

    def error(self, kind: Kind, rows: np.ndarray, problem: str, field: str | None = None) -> None:
        """Logs an error for these rows, if there are any. With a `field`, it quotes some of that column's cells."""
        if rows.any():
            shown = f" ({from_cells(self.sheet.examples(self.places[field], rows))})" if field in self.places else ""
            what, stop, remedy = problem.partition(". ")
            self.log.error(kind, self.sheet.rows(rows), f"{what}{shown}{stop}{remedy}.")

    def warn(self, kind: Kind, rows: np.ndarray, problem: str) -> None:
        """Logs a warning for these rows, if there are any."""
        if rows.any():
            self.log.warn(kind, self.sheet.rows(rows), f"{problem}.")

    def note(self, reading: str) -> None:
        """Adds a sentence to the account that `check` gives of how the file was read."""
        self.readings.append(f"{self.label}: {reading}.")

    def has(self, field: str) -> bool:
        """Whether there is such a column, which is not a tranche of that name."""
        return field in self.places and field not in self.tranches

    def text(self, field: str) -> pa.Array:
        return self.sheet.columns[self.places[field]]

    def given(self, field: str) -> np.ndarray:
        """Whether each row has a value for the field."""
        return ~is_missing(self.text(field)) if field in self.places else np.zeros(len(self.sheet), bool)

    def above_nil(self, field: str) -> np.ndarray:
        """Whether each cell shows a figure other than 0."""
        return matches(self.text(field), "[1-9]")

    def group_labels(self) -> list[str]:
        return self.text("group").unique().to_pylist() if self.has("group") else []

    def in_groups(self, groups: Groups) -> dict[str, object]:
        """The arguments that give `Members.of` each row's group."""
        if not self.has("group"):
            return {"groups": groups.names}
        return {
            "groups": groups.names,
            "group": self.sheet.converted(self.places["group"], groups.places.get, np.int16),
        }

    def meanings(self, field: str, kind: str) -> np.ndarray:
        """Each row's place among the kind's codes, or -1 if its code is not known."""
        wanted, known = list(CODES[kind]), known_codes(kind)
        encoded = self.text(field).dictionary_encode()
        labels = encoded.dictionary.to_pylist()
        mapped = self._mapped_codes(kind, labels)
        meanings = (mapped.get(spelling(label)) or known.get(plain(label)) for label in labels)
        return np.array([wanted.index(m) if m else -1 for m in meanings], np.int8)[encoded.indices.to_numpy()]

    def _mapped_codes(self, kind: str, labels: Sequence[str]) -> dict[str, str]:
        """The meaning that the settings give to each of a column's codes, by its spelling."""
        known, where, given = known_codes(kind), f"{self.spec.section}.codes.{kind}", self.spec.codes.get(kind, {})
        for written, meaning in given.items():
            if plain(meaning) not in known:
                raise InputError.at(
                    Kind.INVALID, where, f"'{written}' must stand for {listing(CODES[kind], last='or')}."
                )
        exact = {spelling(written): known[plain(meaning)] for written, meaning in given.items()}
        present, mapped = list(dict.fromkeys(map(spelling, labels))), dict(exact)
        for written, meaning in exact.items():
            found = [label for label in matching(written, present) if label not in exact]
            if len(found) > 1 or (found and mapped.setdefault(found[0], meaning) != meaning):
                candidates = from_cells(listing(map(repr, found), last="or"))
                problem = f"it is not clear whether '{written}' means {candidates}. Write each code as the file does."
                self.log.error(Kind.AMBIGUOUS, where, problem)
        return mapped

    def codes_to_paste(self, field: str, kind: str, rows: np.ndarray) -> str:
        """The setting that would map these rows' codes, with their meanings left to fill in."""
        labels = [label for label in self.text(field).filter(rows).unique()[:8].to_pylist() if label]
        pairs = ", ".join(f"{from_cells(repr(label[:40]))}: ..." for label in labels)
        return f"`codes: {{{kind}: {{{pairs}}}}}`"

    def codes(self, field: str, kind: str, required: bool = True) -> np.ndarray:
        """Each row's place among the kind's codes. An unknown code is an error, and so is a blank if `required`."""
        codes, known = self.meanings(field, kind), known_codes(kind)
        unknown = (codes < 0) & (required or self.given(field))
        remedy = f"Use {listing(CODES[kind], last='or')}, or map it under `{self.spec.section}.codes.{kind}`"
        if (unknown & self.sheet.filled(self.places[field])).any():
            remedy += f", as in {self.codes_to_paste(field, kind, unknown)}"
        remedy += f". {self.advice_on_leavers}" * (kind == "status")
        self.error(Kind.INVALID, unknown, f"unknown {field}. {remedy}", field)
        if kind == "sex" and self.spec.codes.get("sex") and len(np.unique(codes[codes >= 0])) == 1:
            used = {plain(text) for text in self.text(field).unique().to_pylist()}
            mapped = {plain(code) for code in self.spec.codes["sex"]}
            if used & mapped and (clash := (used - mapped) & {"m", "f"}):
                self.log.warn(
                    Kind.AMBIGUOUS,
                    self.label,
                    f"the code {min(clash).upper()} is read as {known[min(clash)]}, as is a code that you mapped, so "
                    f"every {field} is the same. {ADVICE}Map it too under `{self.spec.section}.codes.sex`.",
                )
        return codes

    def classes(self, field: str) -> np.ndarray:
        """Each row's status or sex: from its column, else the setting, else the heading above it, else the title."""
        wanted, declared = list(CODES[field]), getattr(self.spec, field)
        sections, titled = self.row_kinds.sections(field), self._titled(field)
        if field in self.places:
            codes = self.codes(field, field)
            if declared:
                problem = f"the file is declared as {declared}, but the row is not. Remove the setting `{field}`"
                self.error(Kind.CONFLICT, (codes >= 0) & (codes != wanted.index(declared)), problem, field)
            if titled and field == "sex":
                problem = (
                    f"the title says {titled}, but the row does not, and the row was followed. {ADVICE}Check the sex"
                )
                self.warn(Kind.CONFLICT, (codes >= 0) & (codes != wanted.index(titled)), problem)
        elif declared or (titled and sections is None):
            codes = np.full(len(self.sheet), wanted.index(str(declared or titled)), np.int8)
            if not declared or (field == "sex" and titled not in (None, declared)):
                self.log.warn(
                    Kind.ASSUMED,
                    self.label,
                    f"the title says {titled}, and every member is taken as {declared or titled}. {ADVICE}Under "
                    f"`{self.spec.section}`, set `{field}` to what they all are, or add a {field} column.",
                )
        else:
            codes = np.select([sections == name for name in wanted], range(len(wanted)), -1).astype(np.int8)
            self.error(Kind.MISSING, codes < 0, f"no heading above the row gives its {field}. Add a {field} column")
            self.note(f"each member's {field} is taken from the heading above")
            return codes
        if sections is not None:
            names = np.array(wanted, object)[codes]
            differs = (codes >= 0) & (sections != "") & (sections != names)
            differs &= (sections != "pensioner") | (names != "dependant")
            report = self.warn if field in self.places else self.error
            report(
                Kind.CONFLICT,
                differs,
                f"the {field} is not that of the heading above. {ADVICE}Correct one, or remove `{field}`",
            )
        return codes

    def money(self, field: str) -> np.ndarray:
        """A column of money in whole currency units a year, with NaN for a blank."""
        values = self.numbers(field, 0, MOST_MONEY)
        if field not in self.places:
            return values
        column, factor = self.places[field], self.units.factors[field]
        if factor < 1000:
            self.warn(
                Kind.AMBIGUOUS,
                doubtful_marks(self.sheet, column, values),
                f"{field} has three decimal places, and was read as under a thousand. {ADVICE}If the mark separates "
                "thousands, or to confirm that it does not, set `decimal` to comma or point",
            )
        amounts_follow = column + 1 in (self.places[name] for name in self.units.factors)
        overflows = not self.header.cells[-1]
        self.warn(
            Kind.AMBIGUOUS,
            split_at_comma(self.sheet, column, values, likely=overflows, amounts_follow=amounts_follow),
            f"{field} may have been split at a comma, with its last three digits in the next column. {ADVICE}Put "
            "quotes around it, or remove the comma",
        )
        return values * factor

    def numbers(self, field: str, low: float, high: float, *, ages: bool = False) -> np.ndarray:
        """A column of numbers from `low` to `high`, with NaN for a cell that is blank, absent or wrong.

        With `ages`, the column holds ages or durations, and they are returned in years.
        """
        if field not in self.places:
            return np.broadcast_to(np.nan, len(self.sheet))
        column = self.places[field]
        values = self.years(field) if ages else parse_numbers(self.sheet, column, small=high < 1000)
        if field in self._sizes and not ages:
            values = np.where(has_percent(self.sheet, column), values, values * self._sizes[field][1])
        elif high == 1 and "%" in self.header.cells[column]:  # in any other column, the sign is part of its name
            values = np.where(has_percent(self.sheet, column), values, values / 100)
        if high == 1:
            values = np.where(np.isnan(values), self.sheet.converted(column, fraction_in, float), values)
        if np.isnan(values).any():
            self.error(
                Kind.INVALID, np.isnan(values) & self.given(field), f"{field} is not a number. Correct it", field
            )
        self.error(Kind.INVALID, (values < low) & (low == 0), f"{field} is negative. Correct it", field)
        outside = (values < low) & (low != 0) | (values > high)
        self.error(Kind.INVALID, outside, f"{field} is impossible. It must be between {low:g} and {high:g}", field)
        return np.where((values < low) | (values > high), np.nan, values)

    def years(self, field: str) -> np.ndarray:
        """A column of ages or durations in years, whatever its `unit`. Its values are not checked."""
        column, (unit, size) = self.places[field], self._sizes.get(field, ("years", 1))
        return parse_ages(self.sheet, column) if unit == "years" else parse_numbers(self.sheet, column) * size

    @property
    def dated(self) -> str:
        """What to call the date of its ages and amounts."""
        return "census date" if self.spec.date else "valuation date"

    def dates(
        self, field: str, latest: date, *, rows: np.ndarray | None = None, adult: np.ndarray | None = None
    ) -> np.ndarray:
        """A column of dates, with NaT for a blank, for a cell that is not a date, and outside any chosen `rows`.

        `latest` is the last day that a two-digit year can mean, and `adult` is given only for dates of birth. These
        must settle their own order of day and month. Other dates follow the order that an earlier column showed.
        """
        days = np.full(len(self.sheet), "NaT", "datetime64[D]")
        rows = np.ones(len(days), bool) if rows is None else rows
        order = self.date_order if adult is None else self.spec.date_order
        days[rows], order = read_dates(
            self.sheet.where(rows), self.places[field], latest, order, adult, self.log, self.spec.section
        )
        if order:
            self.date_order = order
            self.note(f"{field} is read {order}")
        if (undated := rows & np.isnat(days)).any():
            wrong = undated & (self.given(field) | (field in self.required_dates))
            self.error(Kind.INVALID, wrong, f"{field} is not a date. Write it as year-month-day", field)
        return days

    def ages(self, prefix: str, today: date, adult: np.ndarray) -> np.ndarray:
        """The exact ages today, from the date of birth or else the stated age. `prefix` is "" or "spouse_"."""
        stated, field = self.numbers(f"{prefix}age", 0, 125, ages=True), f"{prefix}date_of_birth"
        if field not in self.places:
            return stated
        births = self.dates(field, today, adult=adult)
        dated = ~np.isnat(births)
        ages = stated.copy()
        if dated.any():
            days = np.arange(births[dated].min(), births[dated].max() + DAY, DAY)
            ages[dated] = exact_ages(days, today)[(births[dated] - days[0]).astype(int)]
        self.error(
            Kind.INVALID, ages < 0, f"{field} is after the {self.dated}, so the age is impossible. Correct it", field
        )
        self.error(Kind.INVALID, ages > 125, f"{field} gives an impossible age, over 125. Correct it", field)
        self.warn(
            Kind.CONFLICT,
            np.abs(ages - stated) > 1.001,
            f"{prefix}age differs from {field} by over a year; the date was used",
        )
        return np.where((ages < 0) | (ages > 125), np.nan, ages)

    def years_since(self, field: str, today: date, rows: np.ndarray, ahead: int = 0) -> np.ndarray:
        """The years from each row's date to today, with NaN for a blank and outside the chosen `rows`.

        A two-digit year is at most `ahead` years in the future.
        """
        years, rows = np.full(len(self.sheet), np.nan), rows & self.given(field)
        if not rows.any():
            return years
        days = self.dates(field, today + timedelta(365 * ahead), rows=rows)[rows]
        distinct, place = np.unique(days, return_inverse=True)
        dated = ~np.isnat(distinct)
        since = np.full(len(distinct), np.nan)
        since[dated] = exact_ages(instants(distinct[dated]), today)
        years[rows] = since[place]
        return years

    def gives(self, field: str) -> bool:
        """Whether each row's status or sex is given: by a column, a setting, the title or the headings."""
        if field in self.places or getattr(self.spec, field) or self._titled(field):
            return True
        return self.row_kinds.sections(field) is not None

    def _titled(self, field: str) -> str | None:
        return (status_named if field == "status" else sex_named)(self.header.title)

    def _missing_columns(self, tranches: Sequence[str]) -> list[list[str]]:
        """For each thing that the file must give and does not, the fields that could give it."""
        present = {*self.places, *filter(self.gives, ("status", "sex"))}
        needs = [["status"], ["sex"], ["date_of_birth", "age"]]
        if self._needs_pensions and "date_of_joining" not in present:
            needs.append([*tranches, "service"])
        return [[name for name in names if name != "service"] for names in needs if not present & set(names)]
