"""The settings of the census."""

import re
from collections.abc import Container
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from longevity.inputs.settings import values as v
from longevity.inputs.settings.schema.base import Cells, FileSpec, Labels, Spec
from longevity.inputs.tabular.calendar import ORDERS

PERIODS = {"yearly": 1, "quarterly": 4, "monthly": 12, "fortnightly": 26, "weekly": 52}
MONEY_UNITS = {"units": 1, "hundredths": 0.01, "thousands": 1000, "ten thousands": 10_000, "millions": 1_000_000}
DURATIONS = {"years": 1, "months": 1 / 12, "weeks": 7 / 365.25, "days": 1 / 365.25}
FRACTIONS = {"fraction": 1, "percent": 0.01}

_UNITS = [*DURATIONS, *FRACTIONS, *PERIODS, *MONEY_UNITS]
_UNIT_ALIASES = {unit[:-1]: unit for unit in DURATIONS} | {"percentage": "percent", "decimal": "fraction"}
_UNIT_ALIASES |= {"annual": "yearly", "annually": "yearly", "pence": "hundredths", "cents": "hundredths"}
_UNIT_ALIASES |= {f"per{period.removesuffix('ly')}": period for period in PERIODS}


def _unit_words(value: Any) -> Any:
    """A unit, or a period and a unit of money, as a list.

    >>> _unit_words("pence per week"), _unit_words("%")
    (['pence', 'per week'], ['percent'])
    """
    return re.findall(r"(?i)(?:per |ten )?[^\s,]+", value.replace("%", "percent")) if isinstance(value, str) else value


def _code(value: Any) -> Any:
    """YAML may have read yes or no as true or false."""
    return {True: "yes", False: "no"}[value] if isinstance(value, bool) else value


_Code = Annotated[str, BeforeValidator(_code)]
_Unit = Annotated[str, v.choice(*_UNITS, **_UNIT_ALIASES)]
_UnitPhrase = Annotated[str, Field(pattern=r"[\s,%]|^$")]  # such as "pence per week"


class ColumnSpec(Spec):
    """One column of the file: its header, and the unit of its figures."""

    column: str | None = None
    """The column's header in the file. By default it is the field's own name."""
    unit: Annotated[list[_Unit], BeforeValidator(_unit_words), v.WrittenAs(_Unit | _UnitPhrase | list[_Unit])] = []
    """The column's unit, which overrides its header and the other keys. A time is in `years`, `months`, `weeks` or
    `days`, and a share is a `fraction` or a `percent`. A count is in `units`, `thousands` or `millions`. An amount
    takes a `pension_period`, a `money_unit` or both, as in `pence per week`."""

    @model_validator(mode="after")
    def _one_unit(self) -> Self:
        both = len(self.unit) == 2 and set(self.unit) & set(PERIODS) and set(self.unit) & set(MONEY_UNITS)
        return self.require(len(self.unit) < 2 or both, "give one `unit` or, for an amount, a period and a money unit")


class CensusSpec(FileSpec):
    """A file of members and how to read it, or else the projected payments from which members are inferred."""

    section: ClassVar[str] = "members"  # the key of pack.yaml that these settings are under, for messages

    date: v.Date | None = None
    """The date of an older census, from which the members are rolled forward to the valuation date."""
    status: v.Status | None = None
    """The status of everyone in a file that has no status column, or of a total in `cash_flows`."""
    sex: Annotated[str, v.choice("male", "female", m="male", f="female")] | None = None
    """The sex of everyone in a file that has no sex column."""
    rows: v.Rows | None = None
    """The first and last rows of members, such as `5-105`. The header is the nearest one above them."""
    columns: dict[str, Annotated[ColumnSpec, v.shorthand(lambda value: {"column": value})]] = {}
    """The file's own header for each field, as in `{id: Ref no}`. To give a unit too, write `{guarantee: {column: Left,
    unit: months}}`."""
    codes: dict[Annotated[str, v.choice("status", "sex", "married")], dict[_Code, _Code]] = {}
    """The meanings of the file's own codes for `status`, `sex` or `married`, as in `{sex: {1: male, 2: female}}`."""
    date_order: Annotated[str, v.choice(*ORDERS, dmy=ORDERS[0], mdy=ORDERS[1])] | None = None
    """Whether dates such as 03/04/1955 have the `day first` or the `month first`, if no date in the column settles
    it."""
    pension_period: Annotated[str, v.choice(*PERIODS, annual="yearly", annually="yearly")] | None = None
    """The period that each pension is for: `yearly`, `quarterly`, `monthly`, `fortnightly` (26 a year) or `weekly`
    (52). By default it is as the file's title says, or else yearly."""
    salary_period: Annotated[str, v.choice(*PERIODS, annual="yearly", annually="yearly")] | None = None
    """The period that each salary is for, with the same choices and default as `pension_period`."""
    money_unit: Annotated[str, v.choice(*MONEY_UNITS, pence="hundredths", cents="hundredths")] | None = None
    """The unit of the amounts: `units`, `hundredths` (pence or cents), `thousands`, `ten thousands` or `millions`. By
    default it is as the file's title says, or else units."""
    deferred_pensions: (
        Annotated[str, v.choice("at valuation date", "at leaving", today="at valuation date", leaving="at leaving")]
        | None
    ) = None
    """Whether deferred pensions are given `at valuation date`, which is the default, or `at leaving`, which needs a
    `date_of_leaving` column."""
    # In place of a census.
    cash_flows: str | None = None
    """A file of projected benefit payments, in place of a census. The rest of pack.yaml must give the basis on which
    they were projected."""
    values: Cells | None = None
    """With `cash_flows`, the cells of the total payments, such as `C5:C64`. It needs `terms` or `calendar_years`."""
    terms: Labels | None = None
    """With `values`, each payment's year from the valuation date, as cells, a span such as `1-60`, or a list."""
    calendar_years: Labels | None = None
    """With `values`, each payment's calendar year, as cells, a span or a list."""
    men: v.Share | None = None
    """With `cash_flows`, the men's share of the pensions by amount. By default it is fitted."""
    tranche_shares: dict[v.Text, v.Share] | None = None
    """With `cash_flows`, each tranche's share of today's pensions, as in `{pre97: 30%, post97: 70%}`. By default they
    are fitted."""
    lives: Annotated[int, Field(ge=1, le=10**9)] | None = None
    """With `cash_flows`, the number of members, who are taken to have equal pensions. Individual risk is measured only
    if you give it."""

    @property
    def headers(self) -> dict[str, str]:
        """The header of each mapped field."""
        return {field: given.column or field for field, given in self.columns.items()}

    def unit_of(self, field: str, choices: Container[str]) -> str | None:
        """The `unit` of a mapped column, if it has one among these choices."""
        units = self.columns[field].unit if field in self.columns else []
        return next((unit for unit in units if unit in choices), None)

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self.require(self.file or self.cash_flows, "give the census as `file`, or projected payments as `cash_flows`")
        self.require(not (self.file and self.cash_flows), "give either `file` or `cash_flows`")
        if not self.cash_flows:
            stray = {"men", "tranche_shares", "lives", "values", "terms", "calendar_years"} & self.model_fields_set
            return self.require(not stray, f"`{min(stray, default='')}` is for `cash_flows`. Remove it")
        stray = {
            "date",
            "rows",
            "codes",
            "date_order",
            "pension_period",
            "salary_period",
            "deferred_pensions",
        } & self.model_fields_set
        self.require(not stray, f"`{min(stray, default='')}` is for a census, not for `cash_flows`. Remove it")
        self.require(not (self.terms and self.calendar_years), "give either `terms` or `calendar_years`")
        self.require(
            not (self.values and self.columns), "`values` says exactly which cells to read, so remove `columns`"
        )
        self.check_addresses(["calendar_years" if self.calendar_years else "terms"], [])
        has_unit = any(given.unit for given in self.columns.values())
        self.require(not has_unit, "a column's `unit` is for a census. For `cash_flows`, set `money_unit`")
        total = sum((self.tranche_shares or {"": 1}).values())
        self.require(abs(total - 1) < 0.0051, f"`tranche_shares` add up to {total:.1%}. Make them add up to 100%")
        return self.require(self.men is None or self.sex is None, "give either `men` or `sex`")


def _flows_stand_alone(parts: list[CensusSpec]) -> list[CensusSpec]:
    if len(parts) > 1 and any(part.cash_flows for part in parts):
        raise ValueError("`cash_flows` cannot be one of a list. Use one file, with a column for each status")
    return parts


Censuses = Annotated[
    list[Annotated[CensusSpec, v.shorthand(lambda value: {"file": value})]],
    BeforeValidator(v.as_list),
    Field(min_length=1),
    AfterValidator(_flows_stand_alone),
]
