"""The settings of a curve, a table, a scale or a population in a file."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from longevity.inputs.settings import values as v
from longevity.inputs.settings.kinds import Holds
from longevity.inputs.settings.schema.base import Cells, FileSpec, Labels, file_or_name
from longevity.inputs.tabular.sheets import plain

COMPOUNDINGS = ("annual", "semi-annual", "quarterly", "monthly", "continuous")
UNITS = {"fraction": 1, "percent": 100, "per thousand": 1000, "per 10,000": 10_000, "per 100,000": 100_000}


class RatesSpec(FileSpec):
    """A file of rates, and where in it they are."""

    values: Cells | None = None
    """The cells of the rates, such as `C9:C58`, or a list of ranges that follow on. A table then needs `ages`, and a
    curve needs `terms`. No header or title is read."""
    column: str | None = None
    """The column of rates, by its header or letter, if several could be meant."""
    unit: Annotated[str, v.choice(*UNITS, permille="per thousand", per1000="per thousand")] | None = None
    """The unit of the rates. It is needed unless the file shows it, or only fractions would make sense."""


class CurveSpec(RatesSpec):
    """One yearly rate for every term, or a curve of rates by term in a file."""

    rate: Annotated[v.Rate, Holds.AS_PARENT] | None = None
    """One yearly rate for every term, in place of `file`."""
    country: str | None = None
    """The country, if the file has a column for each, as EIOPA's does."""
    date: v.Date | None = None
    """The date of the curve that is wanted. By default it is the valuation date."""
    terms: Labels | None = None
    """With `values`, the terms, as cells, a span such as `1-50`, or a list such as `[6M, 1, 2]`."""
    term_column: str | None = None
    """The column of terms, by its header or letter."""
    term_unit: Annotated[str, v.choice("years", "months", "days")] | None = None
    """The unit of the terms: `years`, `months` or `days`. By default it is as the file says, or else years."""
    kind: Annotated[str, v.choice("spot", "par", "forward", "instantaneous forward", zero="spot")] | None = None
    """The kind of rates: `spot`, which is the default, `par`, `forward` or `instantaneous forward`."""
    measure: Annotated[str, v.choice("nominal", "real", "inflation")] | None = None
    """Confirms that the file holds `nominal`, `real` or `inflation` rates, if its title does not suit its use. It
    changes no figure."""
    compounding: Annotated[str, v.choice(*COMPOUNDINGS, halfyearly="semi-annual", annually="annual")] | None = None
    """How often the rates are compounded. A file with a row for each date needs it. By default it is as the title says,
    or else annual."""
    extrapolation: Annotated[str, v.choice("forward", "spot")] = "forward"
    """Whether the last `forward` or `spot` rate continues beyond the last term."""
    margin: Annotated[v.Rate, Holds.MARGIN] = 0
    """An amount added to every annual spot rate, such as `0.6%`."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self.check_addresses(["terms"], ["column", "country", "term_column"])
        return self.require((self.rate is None) != (self.file is None), "give either a rate, such as 5.4%, or `file`")


class TableSpec(RatesSpec):
    """A table by age, either published or in a file."""

    name: str | None = None
    """A published table or scale, such as `S1PMA` or `soa:3531`, in place of `file`."""
    label: v.Text | None = None
    """What the pack calls this table or scale. The list of inputs still names the file."""
    year: v.Year | None = None
    """The one year to take from a table by age and year."""
    part: Annotated[int, Field(ge=1)] | None = None
    """Which table of an XTbML file to read, counting from 1. By default a select table gives its ultimate rates."""
    ages: Labels | None = None
    """With `values`, the ages, as cells, a span such as `0-105`, or a list."""
    calendar_years: Labels | None = None
    """With `values`, the calendar years, as cells, a span or a list."""
    birth_years: Labels | None = None
    """With `values`, the years of birth, as cells, a span or a list."""
    age_column: str | None = None
    """The column of ages, by its header or letter."""
    year_column: str | None = None
    """The column of years, by its header or letter."""
    rows: v.Rows | None = None
    """The first and last rows to read, such as `7-107`."""
    years: Annotated[str, v.choice("calendar", "birth")] | None = None
    """Whether the years are `calendar` years or years of `birth`. By default they are as the file says, or else
    calendar years."""
    measure: (
        Annotated[str, v.choice("q", "m", "survivors", "improvement", qx="q", mx="m", central="m", lx="survivors")]
        | None
    ) = None
    """What the figures are, whatever the header says: probabilities of death (`q`), central death rates (`m`),
    `survivors` or rates of `improvement`."""

    @property
    def fitted(self) -> bool:
        return plain(self.name or "") == "fitted"

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        return self.require((self.name is None) != (self.file is None), "give either a table's `name` or a `file`")

    @model_validator(mode="after")
    def _addresses(self) -> Self:
        self.require(not (self.calendar_years and self.birth_years), "give `calendar_years` or `birth_years`, not both")
        finders = ["column", "age_column", "year_column", "rows", "years", "part"]
        return self.check_addresses(["ages", "calendar_years", "birth_years"], finders)


class PopulationSpec(FileSpec):
    """A population's deaths and exposures: a folder or zip of Human Mortality Database (HMD) files, or a table."""

    country: str | None = None
    """The HMD code of the population, such as `GBR_NP`. It is needed if the files cover several."""


PopulationValue = Annotated[PopulationSpec, v.shorthand(lambda value: {"file": value})]
CurveValue = Annotated[
    CurveSpec, v.shorthand(lambda value: file_or_name(value) if "file" in file_or_name(value) else {"rate": value})
]
