"""Rates by age, or by age and year, in the layouts that publishers use: long, wide, or tables side by side."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from longevity.errors import InputError, listing
from longevity.inputs.census.headers import known_codes
from longevity.inputs.settings.schema import UNITS, RatesSpec
from longevity.inputs.tabular.numbers import has_percent, read_numbers
from longevity.inputs.tabular.sheets import Sheet, plain

_AGE_HEADERS = {"age", "ages", "x", "agex", "attainedage", "ageyears", "rowcolumn", "ageyear", "年齢"}
_AGE = re.compile(r"(?:[≤≥<>=]+\s*)?([0-9]{1,3})(?:[.,]0+)?\s*\+?")
_YEAR = re.compile(r"((?:18|19|20|21|22)[0-9]{2})(?:[.,]0+)?\s*\+?")
_DEATH_RATES = {"q", "qx", "rate", "rates", "mortality", "mortalityrate"}
_NOT_DEATH_RATES = {"mx", "m", "lx", "dx", "ex", "ax", "tx", "px", "mu", "mux"}


def words(text: str) -> list[str]:
    return [word for word in map(plain, re.split(r"[\s_;:,()/]+", text)) if word]


def sex_named(text: str) -> str | None:
    named = {known_codes("sex").get(word) for word in words(text) if len(word) > 1 or word == plain(text)} - {None}
    return named.pop() if len(named) == 1 else None


def unit_of(sheet: Sheet, columns: Sequence[int], heading: str, spec: RatesSpec) -> int | None:
    """What to divide by, if it is declared or shown. Cells with a % sign are already fractions."""
    signs = np.concatenate([has_percent(sheet, column)[sheet.filled(column)] for column in columns])
    if signs.any():
        if not signs.all() or spec.unit not in (None, "percent"):
            raise InputError(
                f"{sheet.label}: the % signs disagree with other rates, or with `unit`. Write all the rates one way."
            )
        return 1
    if spec.unit:
        return UNITS[spec.unit]
    if re.search(r"‰|per (thousand|mille)|\b1,?000(?![,\d])", heading, re.IGNORECASE):
        return 1000
    return 100 if re.search(r"%|per ?cent", heading, re.IGNORECASE) else None


def read_rates(sheet: Sheet, spec: RatesSpec, sex: str, scale: bool) -> tuple[pd.DataFrame, int | None]:
    """Ages by years (one column, 0, if there are no years), and the unit if it is known."""
    headers = [i for i, row in enumerate(sheet.head) if _AGE_HEADERS & set(map(plain, row)) or _is_wide(row)]
    # The table site's export describes its axes, "Age" among them, above the real header.
    header = next((i for i in headers if plain(sheet.head[i][0]) == "rowcolumn"), next(iter(headers), None))
    if header is None:
        raise InputError(
            f"{sheet.label} has no header row with an age column. Give columns age and "
            f"{'improvement' if scale else 'q'}."
        )
    cells, body = sheet.head[header], sheet.below(header)
    if "rowcolumn" in map(plain, cells) and (
        sum(plain(c) == "table" for c in body.columns[0].to_pylist())
        or (sum(map(bool, cells)) > 2 and not _is_wide(cells))
    ):
        raise InputError(
            f"{sheet.label} is a select table, or several tables. Use its soa: id, or keep only the ultimate rates."
        )
    age_columns = [place for place, cell in enumerate(cells) if plain(cell) in _AGE_HEADERS]
    if _is_wide(cells):
        years = {place: int(found[1]) for place, cell in enumerate(cells) if (found := _YEAR.fullmatch(cell))}
        body, ages = _aged_rows(_for_sex(body, cells, sex), age_columns[0] if age_columns else max(min(years) - 1, 0))
        body.check_width(cells)
        values = np.column_stack([read_numbers(body, place, "a rate", small=True) for place in years])
        keys = pd.MultiIndex.from_product([ages, years.values()])
        return _grid(body, keys, values.ravel()), unit_of(body, list(years), "", spec)
    column, label = _value_column(sheet, header, spec, sex, scale)
    age_column = max((place for place in age_columns if place < column), default=age_columns[0])
    body, ages = _aged_rows(_for_sex(body, cells, sex), age_column)
    body.check_width(cells)
    calendar = np.zeros(len(ages))
    if "year" in (names := [plain(cell) for cell in cells]):
        calendar = read_numbers(body, names.index("year"), "the year")
        if (bad := ~((calendar >= 1700) & (calendar <= 2300) & (calendar % 1 == 0))).any():
            raise InputError(f"{body.rows(bad)}: the year must be a calendar year.")
    values = read_numbers(body, column, "a rate", small=True)
    return _grid(body, pd.MultiIndex.from_arrays([ages, calendar.astype(int)]), values), unit_of(
        body, [column], label, spec
    )


def _is_wide(row: Sequence[str]) -> bool:
    years = [int(found[1]) for cell in row if (found := _YEAR.fullmatch(cell))]
    return len(years) >= 2 and len(years) >= sum(map(bool, row)) - 2 and years == sorted(set(years))


def _value_column(sheet: Sheet, header: int, spec: RatesSpec, sex: str, scale: bool) -> tuple[int, str]:
    """Each column is known by its header and by any heading above it, such as "Males"."""
    cells, above = sheet.head[header], sheet.head[header - 1] if header else ()
    if sheet.delimiter == " " or sum(map(bool, above)) < 2 or not any(map(sex_named, above)):
        above = ("",) * len(cells)
    headings = pd.Series([cell or None for cell in above]).ffill().fillna("")
    labels = {
        place: f"{headings[place]} {cell}".strip()
        for place, cell in enumerate(cells)
        if cell
        and plain(cell) not in _AGE_HEADERS | {"year", "sex", "gender"}
        and sheet.below(header).has_digits(place)
    }
    if spec.column:
        exact = [p for p in labels if plain(spec.column) in (plain(labels[p]), plain(cells[p]))]
        options = exact or [p for p in labels if set(words(spec.column)) <= set(words(labels[p]))]
        options = [p for p in options if sex_named(labels[p]) == sex] or options
    else:
        options = [p for p in labels if sex_named(labels[p]) in (sex, None) or list(labels.values()) == ["f"]]
        options = [p for p in options if sex_named(labels[p])] or options
        if not scale:
            options = [
                p
                for p in options
                if plain(cells[p]) not in _NOT_DEATH_RATES or (sex_named(cells[p]) and len(labels) == 2)
            ]
            options = [p for p in options if _DEATH_RATES & set(words(cells[p]))] or options
    if len(options) != 1:
        raise InputError(
            f"{sheet.label}: it is not clear which column has the {sex} {'improvements' if scale else 'rates q'}. "
            f"Set `column` to {listing([repr(labels[p]) for p in options or labels], 20, 'or') or 'its header'}."
        )
    return options[0], labels[options[0]]


def _for_sex(body: Sheet, cells: Sequence[str], sex: str) -> Sheet:
    for place, cell in enumerate(cells):
        if plain(cell) in ("sex", "gender"):
            texts = body.columns[place].to_pylist()
            codes = {text: known_codes("sex").get(plain(text)) for text in set(texts)}
            return body.where(np.array([codes[text] == sex for text in texts], bool))
    return body


def _aged_rows(body: Sheet, column: int) -> tuple[Sheet, np.ndarray]:
    """Notes below the table are left out; anything else without a whole age is an error."""
    texts = body.columns[column].to_pylist()
    known = {text: int(found[1]) if (found := _AGE.fullmatch(text)) else -1 for text in set(texts)}
    ages = np.array([known[text] for text in texts], int)
    cells_filled = np.sum([body.filled(place) for place in range(len(body.columns))], axis=0)
    note = (np.arange(len(ages)) > np.flatnonzero(ages >= 0).max(initial=-1)) & (cells_filled == 1)
    if (bad := (ages < 0) & ~note).any():
        raise InputError(f"{body.rows(bad)}: the age must be a single whole age, not {body.examples(column, bad)}.")
    if note.all():
        raise InputError(f"{body.label} has no rates for this sex. Check the file, the sheet and its sex codes.")
    return body.where(~note), ages[~note]


def _grid(body: Sheet, keys: pd.MultiIndex, values: np.ndarray) -> pd.DataFrame:
    if keys.has_duplicates:
        rows = keys.duplicated().reshape(len(body), -1).any(axis=1)
        raise InputError(f"{body.rows(rows)}: this age is given twice. Keep one row for each age (and year).")
    return pd.Series(values, keys).unstack()
