"""The columns of members.csv from which last year's members are read back.

The names are listed here, and are not taken from `Members`, so that renaming a field cannot change how a stored file
is read. A blank cell, or a column that is absent, has the value that `Members.of` gives by default.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from longevity.core.mortality.population import SEXES
from longevity.core.valuation.members import BY_TRANCHE, STATUSES, Members
from longevity.storage.csvfile import unescape_formulas

# The column for each field of `Members`, beyond the status, sex, age, group and count that every format has.
# A field that is by tranche has a column for each, as in "pension:pre97". No other column's name has a colon.
COLUMNS = {
    "salary": "salary",
    "service": "service",
    "pension": "pension",
    "own_retirement_age": "retirement_age",
    "retirement_ages": "retirement_age",
    "from_age": "from_age",
    "until_age": "until_age",
    "guarantee": "guarantee",
    "left": "years_since_leaving",
    "spouse_fraction": "spouse_fraction",
    "spouse_scale": "spouse_scale",
    "married": "married",
    "spouse_age": "spouse_age",
    "spouse_sex": "spouse_sex",
    "spouse_alive": "spouse_alive",
    "before_commuting": "before_commuting",
    "basis_status": "mortality_status",
    "widowed": "widowed",
}
WORDS = {"spouse_sex": SEXES, "basis_status": STATUSES, "widowed": ("no", "yes")}  # for fields that hold codes


def further_columns(members: Members, tranches: Sequence[str]) -> dict[str, Any]:
    """The columns that hold the members' terms. One that would be blank for everyone is left out."""
    blank = Members.of(members.status, members.sex, members.age, members.pension)
    columns: dict[str, Any] = {}
    for field in COLUMNS:
        lines = zip(_names(field, tranches), _lines(members, field), _lines(blank, field), strict=True)
        for name, values, default in lines:
            stated = (values != default) & ~np.isnan(values)
            if field == "pension":
                columns[name] = values
            elif stated.any() and field in WORDS:
                columns[name] = pd.Categorical.from_codes(np.where(stated, values, -1), WORDS[field])
            elif stated.any():
                columns[name] = np.where(stated, values, np.nan)
    return columns


class MemberColumns:
    """The text of a members.csv, by column. Reading a cell that makes no sense raises ValueError."""

    def __init__(self, text: Mapping[str, pa.Array]) -> None:
        self.text = text

    def numbers(self, name: str, blank: np.ndarray | float | None = None) -> np.ndarray:
        """(row,): a column of numbers. A cell may be empty only if there is a value for `blank`."""
        cells = pc.replace_substring(self._cells(name), ",", ".")  # a spreadsheet may have saved decimal commas
        try:
            values = pc.if_else(pc.equal(cells, ""), "nan", cells).cast(pa.float64()).to_numpy()
        except pa.ArrowInvalid:
            raise ValueError(f"its {name} column has a cell that is not a number") from None
        if np.isinf(values).any() or (blank is None and np.isnan(values).any()):
            raise ValueError(f"its {name} column has a cell that is not a number")
        return values if blank is None else np.where(np.isnan(values), blank, values)

    def codes(self, name: str, words: Sequence[str], blank: np.ndarray | None = None) -> np.ndarray:
        """(row,): each cell's place among the words."""
        known = pa.array(words if blank is None else [*words, ""])
        found = pc.index_in(self._cells(name), known)
        if found.null_count:
            raise ValueError(f"its {name} column has a cell that is not one of {', '.join(words)}")
        codes = found.to_numpy().astype(np.int8)
        return codes if blank is None else np.where(codes == len(words), blank, codes).astype(blank.dtype)

    def has_tranches(self, tranches: Sequence[str]) -> bool:
        """Whether the file has the pension in each of these tranches."""
        return set(_names("pension", tranches)) <= set(self.text)

    def members(self, tranches: Sequence[str] | None) -> Members:
        """The members. With no `tranches`, each has the whole pension as one amount, and no terms by tranche."""
        status, sex, age = self.codes("status", STATUSES), self.codes("sex", SEXES), self.numbers("age")
        pension = np.array([self.numbers(name) for name in _names("pension", tranches or [""])])
        names = unescape_formulas(self._cells("group"))
        groups = ("", *(name for name in names.unique().to_pylist() if name))
        given = {"count": self.numbers("count"), "group": pc.index_in(names, pa.array(groups)).to_numpy()}
        blank = Members.of(status, sex, age, pension)
        for field in COLUMNS:
            columns = _names(field, tranches or [""])
            if field == "pension" or self.text.keys().isdisjoint(columns):
                continue
            lines = [self._line(field, *each) for each in zip(columns, _lines(blank, field), strict=True)]
            given[field] = np.array(lines) if field in BY_TRANCHE else lines[0]
        return Members.of(status, sex, age, pension, groups=groups, **given)

    def _line(self, field: str, name: str, blank: np.ndarray) -> np.ndarray:
        if name not in self.text:
            return blank
        return self.codes(name, WORDS[field], blank) if field in WORDS else self.numbers(name, blank)

    def _cells(self, name: str) -> pa.Array:
        if name not in self.text:
            raise ValueError(f"it has lost its {name} column")
        return self.text[name]


def _names(field: str, tranches: Sequence[str]) -> list[str]:
    """A field's columns. In a scheme with one tranche, the `pension` column is that tranche's pension."""
    if field not in BY_TRANCHE or (field == "pension" and len(tranches) == 1):
        return [COLUMNS[field]]
    return [f"{COLUMNS[field]}:{tranche}" for tranche in tranches]


def _lines(members: Members, field: str) -> np.ndarray:
    """(column, row): a field's values."""
    return np.atleast_2d(getattr(members, field))
