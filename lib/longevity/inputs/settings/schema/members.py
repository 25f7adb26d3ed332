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
    """The column's header in the file. By default it is the name of the field itself."""
    unit: Annotated[list[_Unit], BeforeValidator(_unit_words), v.WrittenAs(_Unit | _UnitPhrase | list[_Unit])] = []
    """The unit of the column's figures, which overrides its header and the file's other keys. An age or a length of
    time is in `years`, `months`, `weeks` or `days`. A spouse's fraction is a `fraction` or a `percent`. An amount
    takes a period, a unit of money or both, as in `pence per week`. A count is in `units`, `thousands` or
    `millions`."""

    @model_validator(mode="after")
    def _one_unit(self) -> Self:
        both = len(self.unit) == 2 and set(self.unit) & set(PERIODS) and set(self.unit) & set(MONEY_UNITS)
        return self.require(len(self.unit) < 2 or both, "give one `unit` or, for an amount, a period and a money unit")


class CensusSpec(FileSpec):
    """A file of members and how to read it, or else the projected payments from which members are inferred."""

    section: ClassVar[str] = "members"  # the key of pack.yaml that these settings are under, for messages

    date: v.Date | None = None
    """The date of the census, if it is earlier than the valuation date. The members are then rolled forward from
    that date. By default it is the valuation date."""
    status: v.Status | None = None
    """The status of everyone in a file that has no status column. With `cash_flows`, it is the one status that the
    total is for."""
    sex: Annotated[str, v.choice("male", "female", m="male", f="female")] | None = None
    """The sex of everyone in a file that has no sex column."""
    rows: v.Rows | None = None
    """The first and last rows of members, as the spreadsheet numbers them, such as `5-105`. The header is the
    nearest one above them. By default the rows are found for you."""
    columns: dict[str, Annotated[ColumnSpec, v.shorthand(lambda value: {"column": value})]] = {}
    """The file's own header for each field whose header is not recognised, as in `{id: Ref no, pension: Gross pay}`.
    An entry can also give a unit, as in `{guarantee: {column: Guarantee left, unit: months}}`."""
    codes: dict[Annotated[str, v.choice("status", "sex", "married")], dict[_Code, _Code]] = {}
    """The meanings of the file's own codes for `status`, `sex` or `married`, as in `{sex: {1: male, 2: female}}`.
    Common codes, such as M and F, are already known."""
    date_order: Annotated[str, v.choice(*ORDERS, dmy=ORDERS[0], mdy=ORDERS[1])] | None = None
    """Whether dates such as 03/04/1955 have the `day first` or the `month first`. It is needed only if no date in
    the column settles the matter."""
    pension_period: Annotated[str, v.choice(*PERIODS, annual="yearly", annually="yearly")] | None = None
    """The period that each pension in the file is for. A `fortnightly` pension is multiplied by 26, and a `weekly`
    one by 52. By default pensions are yearly, unless the file's title states another period."""
    salary_period: Annotated[str, v.choice(*PERIODS, annual="yearly", annually="yearly")] | None = None
    """The period that each salary in the file is for. By default salaries are yearly, unless the file's title states
    another period."""
    money_unit: Annotated[str, v.choice(*MONEY_UNITS, pence="hundredths", cents="hundredths")] | None = None
    """The unit of the amounts in the file, such as `thousands`, or `hundredths` for pence or cents. By default they
    are in whole currency units, unless the file's title states another unit."""
    deferred_pensions: (
        Annotated[str, v.choice("at valuation date", "at leaving", today="at valuation date", leaving="at leaving")]
        | None
    ) = None
    """Whether deferred pensions are given `at valuation date`, already revalued, or `at leaving`, which needs a
    `date_of_leaving` column. By default they are at the valuation date."""
    # In place of a census.
    cash_flows: str | None = None
    """The path of a file of projected benefit payments, in place of a census. Model members who would be paid those
    amounts are inferred, so the rest of pack.yaml must give the basis on which the payments were projected."""
    values: Cells | None = None
    """With `cash_flows`, the cells that hold the total payments, such as `C5:C64`. It needs `terms` or
    `calendar_years`. No header or title is then read. By default the columns are found by their headers."""
    terms: Labels | None = None
    """With `values`, the year of each payment, counted from the valuation date. Give a range of cells, a span such
    as `1-60`, or a list."""
    calendar_years: Labels | None = None
    """With `values`, the calendar year of each payment, in place of `terms`. Give a range of cells, a span such as
    `2026-2085`, or a list."""
    men: v.Share | None = None
    """With `cash_flows`, the men's share of the members' pensions by amount, such as `60%`. By default it is fitted."""
    tranche_shares: dict[v.Text, v.Share] | None = None
    """With `cash_flows`, each tranche's share of today's pensions, as in `{pre97: 30%, post97: 70%}`. The shares
    must add up to 100%. By default they are fitted."""
    lives: Annotated[int, Field(ge=1, le=10**9)] | None = None
    """With `cash_flows`, the number of members, who are taken to have equal pensions. Without it, the risk from
    chance in individual lifetimes is not measured."""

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
