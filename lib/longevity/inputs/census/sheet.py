"""One file or worksheet of the census: its member rows, and each column read and checked."""

import re
from collections.abc import Sequence
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from longevity.dates import exact_ages
from longevity.errors import InputError, listing
from longevity.files import Log
from longevity.inputs.census.headers import CODES, find_columns, known_codes
from longevity.inputs.settings.schema import CensusSpec
from longevity.inputs.tabular.calendar import parse_ages, read_births
from longevity.inputs.tabular.numbers import has_percent, is_missing, parse_numbers
from longevity.inputs.tabular.sheets import Sheet, mask, plain
from longevity.inputs.tabular.use import check_use

_CURRENCIES = {"GBP": "£|GBP", "EUR": "€|EUR", "USD": r"\$|USD", "JPY": "[¥￥円]|JPY"}
_TOTAL = re.compile(r"(grand|sub|scheme)?(totals?|sum)(\D.*)?|.*totals?|合計|総計|小計|計")


class CensusSheet:
    """Problems with cells go to the log and leave NaN or -1, so that reading can go on and find the rest."""

    def __init__(self, sheet: Sheet, spec: CensusSpec, tranches: Sequence[str], log: Log) -> None:
        self.spec, self.log = spec, log
        header, self.places = find_columns(sheet, spec, tranches, log)
        self.header = sheet.head[header]
        self.tranches = [name for name in tranches if name in self.places]
        self._require_columns(sheet, tranches)
        self.sheet = sheet.below(header)
        self._drop_other_rows()
        self.sheet.check_width(self.header)
        check_use(self.sheet, self.places.values(), [p for name, p in self.places.items() if "date_of" in name])
        if not len(self.sheet):
            raise InputError(f"{sheet.label} has a header but no members. Add them, or leave the file out.")

    def error(self, rows: np.ndarray, problem: str, field: str | None = None) -> None:
        if rows.any():
            shown = f" ({self.sheet.examples(self.places[field], rows)})" if field in self.places else ""
            what, stop, remedy = problem.partition(". ")
            self.log.errors.append(f"{self.sheet.rows(rows)}: {what}{shown}{stop}{remedy}.")

    def warn(self, rows: np.ndarray, problem: str) -> None:
        if rows.any():
            self.log.warnings.append(f"{self.sheet.rows(rows)}: {problem}.")

    def text(self, field: str) -> pa.Array:
        return self.sheet.columns[self.places[field]]

    def given(self, field: str) -> np.ndarray:
        return ~is_missing(self.text(field)) if field in self.places else np.zeros(len(self.sheet), bool)

    def codes(self, field: str, kind: str, required: bool = True) -> np.ndarray:
        """Each row's place among the kind's codes."""
        wanted, known = list(CODES[kind]), known_codes(kind)
        for written, meaning in self.spec.codes.get(kind, {}).items():
            if plain(meaning) not in known_codes(kind):
                raise InputError(f"members.codes.{kind}: '{written}' must stand for {listing(wanted, last='or')}.")
            known[plain(written) or written] = known_codes(kind)[plain(meaning)]
        encoded = self.text(field).dictionary_encode()
        meanings = (known.get(plain(text) or text) for text in encoded.dictionary.to_pylist())
        codes = np.array([wanted.index(m) if m else -1 for m in meanings], np.int8)[encoded.indices.to_numpy()]
        remedy = f"Use {listing(wanted, last='or')}, or map it under `members.codes.{kind}`"
        remedy += ". Remove any member who has died or left" * (kind == "status")
        self.error((codes < 0) & (required or self.given(field)), f"unknown {field}. {remedy}", field)
        return codes

    def numbers(self, field: str, low: float, high: float, *, ages: bool = False) -> np.ndarray:
        """NaN where blank, absent or wrong."""
        if field not in self.places:
            return np.broadcast_to(np.nan, len(self.sheet))
        column = self.places[field]
        values = parse_ages(self.sheet, column) if ages else parse_numbers(self.sheet, column, small=high < 1000)
        if "%" in self.header[column]:
            values = np.where(has_percent(self.sheet, column), values, values / 100)
        if np.isnan(values).any():
            self.error(np.isnan(values) & self.given(field), f"{field} is not a number. Correct it", field)
        self.error((values < low) & (low == 0), f"{field} is negative. Correct it", field)
        outside = (values < low) & (low != 0) | (values > high)
        self.error(outside, f"{field} is impossible. It must be between {low:g} and {high:g}", field)
        return np.where((values < low) | (values > high), np.nan, values)

    def ages(self, prefix: str, today: date, adult: np.ndarray) -> np.ndarray:
        """From the date of birth or, where there is none, the age."""
        stated, field = self.numbers(f"{prefix}age", 0, 125, ages=True), f"{prefix}date_of_birth"
        if field not in self.places:
            return stated
        births = read_births(self.sheet, self.places[field], today, self.spec.date_order, adult)
        dated = ~np.isnat(births)
        if not dated.all():
            self.error(~dated & self.given(field), f"{field} is not a date. Write it as year-month-day", field)
        ages = stated.copy()
        if dated.any():
            days = np.arange(births[dated].min(), births[dated].max() + 1)
            ages[dated] = exact_ages(days, today)[(births[dated] - days[0]).astype(int)]
        self.error(ages < 0, f"{field} is after the valuation date, so the age is impossible. Correct it", field)
        self.error(ages > 125, f"{field} gives an impossible age, over 125. Correct it", field)
        self.warn(np.abs(ages - stated) > 1.001, f"{prefix}age differs from {field} by over a year; the date was used")
        return np.where((ages < 0) | (ages > 125), np.nan, ages)

    def check_other_columns(self, currency: str) -> None:
        """Look for signs that the rows are not living members' pensions in one period and currency."""
        period = self.spec.pension_period or "yearly"
        for place, name in enumerate(map(plain, self.header)):
            cells = self.sheet.columns[place]
            if name in ("dateofdeath", "deathdate", "dod"):
                self.error(
                    ~is_missing(cells),
                    "there is a date of death. Remove members who died by the valuation date, and clear later dates",
                )
            elif name in ("frequency", "pensionfrequency", "paymentfrequency"):
                stated = {plain(text)[:1].replace("a", "y") for text in cells.unique().to_pylist() if text}
                if stated - {period[0]} and not self.spec.pension_period:
                    self.log.errors.append(
                        f"{self.sheet.label}: '{self.header[place]}' suggests that the pensions may not be yearly "
                        "amounts. Under `members`, set `pension_period` to what they all are."
                    )
                elif len(stated) > 1:
                    self.log.warnings.append(
                        f"{self.sheet.label}: '{self.header[place]}' varies, but every pension is taken as a {period} "
                        "amount."
                    )
        for name in self.tranches:
            header, cells = self.header[self.places[name]], self.text(name)
            worded = cells.filter(pc.match_substring_regex(cells, r"[^\d.,]"))
            shown = {
                code
                for code, sign in _CURRENCIES.items()
                if re.search(sign, header) or pc.any(pc.match_substring_regex(worded, sign)).as_py()
            }
            if len(shown | ({currency.upper()} & set(_CURRENCIES))) > 1:
                self.log.errors.append(
                    f"{self.sheet.label}: {name} shows amounts in {listing(sorted(shown))}. Give them all in the "
                    f"scheme's currency{f', {currency}' * bool(currency)}."
                )

    def _require_columns(self, sheet: Sheet, tranches: Sequence[str]) -> None:
        present = set(self.places) | ({"status"} if self.spec.status else set())
        needs = [["id"], ["status"], ["sex"], ["date_of_birth", "age"], [*tranches, "service"]]
        missing = [" or ".join(n for n in names if n != "service") for names in needs if not present & set(names)]
        if len(self.places) < 2:
            raise InputError(
                f"{sheet.label}: no header row was found. A census needs columns for {listing(missing)}; map other "
                "names under `members.columns`."
            )
        if missing:
            raise InputError(
                f"{sheet.label} has no column for {listing(missing)}. Its columns are "
                f"{listing([repr(c) for c in self.header if c], 30)}. Rename them, or map them under `members.columns`."
            )

    def _drop_other_rows(self) -> None:
        """Totals, repeated headers and footnotes. Any other row that is not a member is an error later."""

        sheet, sexes = self.sheet, self.text("sex").dictionary_encode()
        known = known_codes("sex").keys() | {plain(code) for code in self.spec.codes.get("sex", {})}
        has_sex = np.array([plain(text) in known for text in sexes.dictionary.to_pylist()], bool)[
            sexes.indices.to_numpy()
        ]
        last_member = np.flatnonzero(has_sex).max(initial=-1)
        worded = mask(pc.match_substring_regex(self.text("id"), r"(?i)^(grand |sub-?)?totals?:?$"))
        kinds = np.zeros(len(sheet), np.int8)
        for place in np.flatnonzero(~has_sex | worded)[-2000:]:
            row = sheet.row(place)
            identity = [row[self.places[f]] for f in ("sex", "date_of_birth") if f in self.places]
            if tuple(row) == self.header:
                kinds[place] = 1
            elif worded[place] or (
                any(_TOTAL.fullmatch(plain(c)) for c in row)
                and all(not c or _TOTAL.fullmatch(plain(c)) for c in identity)
            ):
                kinds[place] = 2
            elif place > last_member >= 0 and not any(identity):
                if (
                    not row[self.places["id"]]
                    and not ("status" in self.places and row[self.places["status"]])
                    and any(row[self.places[t]] for t in self.tranches)
                ):
                    kinds[place] = 3
                elif sum(map(bool, row)) == 1 and " " in max(row):
                    kinds[place] = 4
        self.sheet = sheet.where(kinds == 0)
        totals = np.flatnonzero((kinds == 2) | (kinds == 3))
        if len(totals) and not self._agrees(sheet, kinds, totals[-1]):
            if kinds[totals[-1]] == 3:
                kinds[kinds == 3] = 0  # it has no label and is not the sum, so it is an incomplete member
                self.sheet = sheet.where(kinds == 0)
            elif len(totals) == 1:
                self.log.warnings.append(
                    f"{sheet.rows(kinds == 2)}: the total is not the sum of the rows. Check that no member is missing."
                )
        for rows, what in (((kinds == 2) | (kinds == 3), "a totals row"), (kinds == 4, "a note")):
            if rows.any():
                self.log.warnings.append(f"{sheet.rows(rows)}: taken as {what}, and not valued.")

    def _agrees(self, sheet: Sheet, kinds: np.ndarray, total: int) -> bool:
        for name in self.tranches:
            values = parse_numbers(sheet.where((kinds == 0) | (np.arange(len(sheet)) == total)), self.places[name])
            stated = values[np.count_nonzero(kinds[:total] == 0)]
            if abs(np.nansum(values) - 2 * stated) > 1 + 1e-6 * abs(stated):
                return False
        return True
