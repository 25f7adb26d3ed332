"""The settings of a named scenario."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, create_model, model_validator

from longevity.inputs.settings import values as v
from longevity.inputs.settings.schema.base import Spec
from longevity.percentages import proportion

_FIRST_YEAR = Field(None, description="The first calendar year affected. By default it is the first that is projected.")
_FROM: dict[str, Any] = {"from": (v.Year | None, _FIRST_YEAR)}  # a keyword, which a class's body cannot declare
_Started = create_model("_Started", __base__=Spec, **_FROM)


class ScenarioSpec(_Started):  # type: ignore[valid-type,misc]
    """A stated change in death rates, such as a pandemic or a cure."""

    change: Annotated[float, BeforeValidator(lambda value: proportion(value, -1, 10, bare=1))]
    """The proportional rise in death rates, from -100% to 1000%. So `-20%` leaves 80% of each rate."""
    to: v.Year | None = None
    """The last calendar year affected. By default the change never ends."""
    phase_in: Annotated[int, Field(ge=1, le=100)] = 1
    """The years over which the change builds up, in equal steps."""
    ages: v.Span | None = None
    """The first and last ages affected, such as `60-90`. By default all are."""

    @property
    def start(self) -> int | None:
        return getattr(self, "from")

    @model_validator(mode="after")
    def _years_are_in_order(self) -> Self:
        in_order = self.start is None or self.to is None or self.start <= self.to
        return self.require(in_order, "`to` is before `from`. Give the first calendar year and the last")
