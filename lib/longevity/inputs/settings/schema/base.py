"""What every part of the settings shares."""

import re
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from longevity.inputs.settings import values as v
from longevity.inputs.settings.memory import IN_MEMORY

Encoding = Annotated[str, Field(pattern=r"^[\w -]{1,30}$")]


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


class FileSpec(Spec):
    """A tabular file, and what the reader cannot always tell for itself."""

    file: str | None = None
    sheet: str | None = None
    encoding: Encoding | None = None
    decimal: Annotated[str, v.choice("point", "comma")] | None = None
    where: dict[str, Annotated[list[str], BeforeValidator(listed), Field(min_length=1)]] | None = None

    @property
    def reading(self) -> dict[str, Any]:
        """The arguments for `read_sheet`."""
        return {
            "sheet": self.sheet,
            "encoding": self.encoding,
            "decimal": {"point": ".", "comma": ","}.get(self.decimal or ""),
            "where": self.where,
        }
