"""The settings of the study of the scheme's own deaths."""

from datetime import date
from typing import Any, ClassVar, Self

from pydantic import Field, create_model, model_validator

from longevity.inputs.settings import values as v
from longevity.inputs.settings.schema.members import CensusSpec

_FIRST_DAY = Field(description="The date on which the period studied starts, such as `2017-12-31`.")
_FROM: dict[str, Any] = {"from": (v.Date, _FIRST_DAY)}  # a keyword, which a class's body cannot declare
_Started = create_model("_Started", __base__=CensusSpec, **_FROM)


class ExperienceSpec(_Started):  # type: ignore[valid-type,misc]
    """A study of the scheme's own deaths. It needs a `file` of lives, and takes the keys for reading a census."""

    section: ClassVar[str] = "experience"

    to: v.Date | None = None
    """The last day studied. By default it is the valuation date."""
    exclude_years: v.Years = []
    """Calendar years whose exposure and deaths are left out, such as `[2020, 2021]`."""

    @property
    def start(self) -> date:
        return getattr(self, "from")

    @model_validator(mode="after")
    def _has_file(self) -> Self:
        return self.require(self.file, "give the lives as `file`")
