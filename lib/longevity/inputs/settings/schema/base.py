"""What every part of the settings shares."""

import re
from collections.abc import Sequence
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from longevity.inputs.settings import values as v
from longevity.inputs.settings.memory import IN_MEMORY
from longevity.inputs.tabular.addresses import CellRange

Encoding = Annotated[str, Field(pattern=r"^[\w -]{1,30}$")]
_WITH_BLANKS = v.WrittenAs(list[str | None] | str)  # a blank in the list stands for an empty cell


class Spec(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, coerce_numbers_to_str=True, defer_build=True, allow_inf_nan=False
    )

    def require(self, holds: object, message: str) -> Self:
        if not holds:
            raise ValueError(message)
        return self


def is_number(value: Any) -> bool:
    return bool(re.fullmatch(r"[-+−]?[\d.,]+(e-?\d+)?\s*[%％]?", str(value).strip()))


def file_or_name(value: Any) -> dict[str, Any]:
    is_file = str(value).endswith(IN_MEMORY) or re.search(r"\.(csv|tsv|txt|dat|xls[xmb]?|ods|xml)$", str(value), re.I)
    return {"file" if is_file else "name": value}


def listed(value: Any) -> list[str]:
    return ["" if one is None else str(one) for one in (value if isinstance(value, list) else [value])]


def _labels(value: Any) -> list[str]:
    """Ranges of cells may be in a list, or separated by commas as in a spreadsheet's formula."""
    items = value.split(",") if isinstance(value, str) else listed(list(value) if isinstance(value, tuple) else value)
    return [item.strip() for item in items]


def _cell_ranges(value: Any) -> list[str]:
    for item in _labels(value):
        if CellRange.parse(item) is None:
            raise ValueError(f"'{item}' is not a range of cells. Write its first and last cells, such as C9:C58")
    return [str(CellRange.parse(item)) for item in _labels(value)]


# One or several ranges of cells, for `addresses.block_at`.
Cells = Annotated[tuple[str, ...], BeforeValidator(_cell_ranges), Field(min_length=1, max_length=500)]
# Ages, terms or years, as ranges of cells, spans of numbers or a list, for `addresses.labels_at`.
Labels = Annotated[tuple[str, ...], BeforeValidator(_labels), Field(min_length=1, max_length=2000)]


class FileSpec(Spec):
    """A file that holds a table, with any details that cannot be worked out from the file itself."""

    file: str | None = None
    """The file's path from the folder of pack.yaml, such as `data/members.csv`."""
    sheet: str | None = None
    """The worksheet to read, if the workbook has several tables."""
    encoding: Encoding | None = None
    """The text encoding, such as `cp1250`, if it is not Unicode, Windows-1252 or Shift-JIS."""
    decimal: Annotated[str, v.choice("point", "comma")] | None = None
    """The decimal mark, `point` or `comma`, if values such as 1,234 could be read either way. A comma-separated file is
    taken to use a point."""
    where: dict[str, Annotated[list[str], BeforeValidator(listed), Field(min_length=1), _WITH_BLANKS]] | None = None
    """Keeps only the matching rows, as in `{member_type: retiree}`. Name the column by its header or letter, and give
    one value or a list."""

    @property
    def reading(self) -> dict[str, Any]:
        """The arguments for `read_sheet`."""
        return {
            "sheet": self.sheet,
            "encoding": self.encoding,
            "decimal": {"point": ".", "comma": ","}.get(self.decimal or ""),
            "where": self.where,
        }

    def check_addresses(self, labels: Sequence[str], finders: Sequence[str]) -> Self:
        """Checks the keys that go with `values`, in a spec that has it.

        labels: the keys that label the values. The first of them is required.
        finders: the keys that help to find a layout, which would have no effect.
        """
        given = {key for key, value in self if value is not None}
        if "values" not in given:
            for key in labels:
                self.require(key not in given, f"`{key}` goes with `values`. Give the cells, as in `values: C9:C58`")
            return self
        self.require(given & {"file", "cash_flows"}, "`values` names cells in a file, so give `file`")
        for key in ("where", *finders):
            self.require(key not in given, f"`values` says exactly which cells to read, so remove `{key}`")
        return self.require(labels[0] in given, f"`values` needs `{labels[0]}`: a range of cells, a span or a list")
