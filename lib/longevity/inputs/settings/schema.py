"""What pack.yaml may contain. docs/pack-yaml.md describes each key for users."""

import re
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from longevity import limits
from longevity.inputs.settings import values as v
from longevity.inputs.settings.memory import IN_MEMORY
from longevity.inputs.tabular.calendar import ORDERS
from longevity.inputs.tabular.sheets import plain
from longevity.mortality.models import MODELS
from longevity.percentages import proportion

FREQUENCIES = {"annually": 1, "half-yearly": 2, "quarterly": 4, "monthly": 12}
COMPOUNDINGS = ("annual", "semi-annual", "quarterly", "monthly", "continuous")
PERIODS = {"yearly": 1, "quarterly": 4, "monthly": 12, "fortnightly": 26, "weekly": 52}
MONEY_UNITS = {"units": 1, "hundredths": 0.01, "thousands": 1000, "ten thousands": 10_000, "millions": 1_000_000}
UNITS = {"fraction": 1, "percent": 100, "per thousand": 1000, "per 10,000": 10_000, "per 100,000": 100_000}
SECTIONS = (
    "summary", "membership", "assumptions", "obligation", "accounts", "sensitivities", "narrative", "le01",
    "model", "risk", "hedging", "method", "checklist",
)  # fmt: skip
ModelName = Annotated[str, v.choice(*MODELS, leecarter="lc")]
Encoding = Annotated[str, Field(pattern=r"^[\w -]{1,30}$")]


class Spec(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, coerce_numbers_to_str=True, defer_build=True, allow_inf_nan=False
    )

    def require(self, holds: object, message: str) -> Self:
        if not holds:
            raise ValueError(message)
        return self


def _is_number(value: Any) -> bool:
    return bool(re.fullmatch(r"[-+−]?[\d.,]+(e-?\d+)?\s*[%％]?", str(value).strip()))


def _file_or_name(value: Any) -> dict[str, Any]:
    is_file = str(value).endswith(IN_MEMORY) or re.search(r"\.(csv|tsv|txt|dat|xls[xmb]?|ods|xml)$", str(value), re.I)
    return {"file" if is_file else "name": value}


def _listed(value: Any) -> list[str]:
    return ["" if one is None else str(one) for one in (value if isinstance(value, list) else [value])]


class FileSpec(Spec):
    """A tabular file, and what the reader cannot always tell for itself."""

    file: str | None = None
    sheet: str | None = None
    encoding: Encoding | None = None
    decimal: Annotated[str, v.choice("point", "comma")] | None = None
    where: dict[str, Annotated[list[str], BeforeValidator(_listed), Field(min_length=1)]] | None = None

    @property
    def reading(self) -> dict[str, Any]:
        """The arguments for `read_sheet`."""
        return {
            "sheet": self.sheet,
            "encoding": self.encoding,
            "decimal": {"point": ".", "comma": ","}.get(self.decimal or ""),
            "where": self.where,
        }


class CensusSpec(FileSpec):
    status: v.Status | None = None
    sex: Annotated[str, v.choice("male", "female", m="male", f="female")] | None = None
    columns: dict[str, str] = {}
    codes: dict[Annotated[str, v.choice("status", "sex")], dict[str, str]] = {}
    date_order: Annotated[str, v.choice(*ORDERS, dmy=ORDERS[0], mdy=ORDERS[1])] | None = None
    pension_period: Annotated[str, v.choice(*PERIODS, annual="yearly", annually="yearly")] | None = None
    salary_period: Annotated[str, v.choice(*PERIODS, annual="yearly", annually="yearly")] | None = None
    money_unit: Annotated[str, v.choice(*MONEY_UNITS, pence="hundredths", cents="hundredths")] | None = None

    @model_validator(mode="after")
    def _has_file(self) -> Self:
        return self.require(self.file, "give the census as `file`")


class RatesSpec(FileSpec):
    column: str | None = None
    unit: Annotated[str, v.choice(*UNITS, permille="per thousand", per1000="per thousand")] | None = None


class CurveSpec(RatesSpec):
    rate: v.Rate | None = None
    country: str | None = None
    date: v.Date | None = None
    term_column: str | None = None
    term_unit: Annotated[str, v.choice("years", "months", "days")] | None = None
    kind: Annotated[str, v.choice("spot", "par", "forward", "instantaneous forward", zero="spot")] | None = None
    measure: Annotated[str, v.choice("nominal", "real", "inflation")] | None = None
    compounding: Annotated[str, v.choice(*COMPOUNDINGS, halfyearly="semi-annual", annually="annual")] | None = None
    extrapolation: Annotated[str, v.choice("forward", "spot")] = "forward"
    margin: v.Rate = 0

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        return self.require((self.rate is None) != (self.file is None), "give either a rate, such as 5.4%, or `file`")


def _row_range(value: Any) -> str:
    ends = re.findall(r"\d+", str(value))
    if len(ends) != 2 or int(ends[0]) > int(ends[1]):
        raise ValueError("give the first and last rows, as in 5-105")
    return "-".join(ends)


class TableSpec(RatesSpec):
    name: str | None = None
    year: v.Year | None = None
    part: Annotated[int, Field(ge=1)] | None = None
    age_column: str | None = None
    year_column: str | None = None
    rows: Annotated[str, BeforeValidator(_row_range)] | None = None
    years: Annotated[str, v.choice("calendar", "birth")] | None = None
    measure: Annotated[str, v.choice("q", "survivors", "improvement", qx="q", lx="survivors")] | None = None

    @property
    def fitted(self) -> bool:
        return plain(self.name or "") == "fitted"

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        return self.require((self.name is None) != (self.file is None), "give either a table's `name` or a `file`")


class ImprovementSpec(TableSpec):
    rate: v.SmallRate | None = None
    long_term: v.SmallRate | None = None
    from_year: v.Year | None = None
    convergence_years: Annotated[int, Field(ge=1, le=100)] = 20
    taper: v.Span = (85, 110)

    @model_validator(mode="before")
    @classmethod
    def _initial(cls, value: Any) -> Any:
        if isinstance(value, dict) and ("initial" in value or not {"rate", "name", "file"} & set(value)):
            value = dict(value)
            return _improvement(value.pop("initial", "fitted")) | value
        return value

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self.require(
            sum(x is not None for x in (self.rate, self.name, self.file)) == 1, "give one of a rate, a scale or a file"
        )
        converging = {"from_year", "convergence_years", "taper"} & self.model_fields_set
        self.require(self.long_term is not None or not converging, "convergence needs `long_term`")
        self.require(
            self.long_term is None or self.fitted or self.from_year,
            "give `from_year`, the last year of the initial rates",
        )
        return self.require(self.taper[0] < self.taper[1], "`taper` must span at least two ages")


def _improvement(value: Any) -> dict[str, Any]:
    if isinstance(value, dict):
        return value
    return (
        {"rate": 0} if plain(str(value)) == "none" else {"rate": value} if _is_number(value) else _file_or_name(value)
    )


SINGLE = -1  # the key under which an unjoined table is held


def _joined(value: Any) -> Any:
    return (
        value if isinstance(value, dict) and value and all(str(key).isdecimal() for key in value) else {SINGLE: value}
    )


Improvements = Annotated[ImprovementSpec, v.shorthand(_improvement)]
CurveValue = Annotated[
    CurveSpec, v.shorthand(lambda value: _file_or_name(value) if "file" in _file_or_name(value) else {"rate": value})
]


class ExpectancyTargetSpec(Spec):
    years: Annotated[float, Field(gt=0.5, le=120)]
    age: Annotated[int, Field(ge=0, le=110)] = 65
    period: bool = False


class BasisSpec(Spec):
    table: Annotated[dict[int, Annotated[TableSpec, v.shorthand(_file_or_name)]], BeforeValidator(_joined)] | None = (
        None
    )
    base_year: v.Year | None = None
    multiplier: Annotated[dict[v.Age, v.Multiplier], v.shorthand(lambda value: {0: value}), Field(min_length=1)] = {
        0: 1
    }
    life_expectancy: Annotated[ExpectancyTargetSpec, v.shorthand(lambda value: {"years": value})] | None = None
    age_rating: Annotated[int, Field(ge=-30, le=30)] = 0
    improvement: Improvements | None = None
    closing_age: Annotated[int, Field(ge=90, le=130)] = 120

    @model_validator(mode="after")
    def _one_level(self) -> Self:
        flat = "multiplier" in self.model_fields_set and len(self.multiplier) == 1
        return self.require(not (flat and self.life_expectancy), "`life_expectancy` sets the multiplier. Remove one")


class BySex(Spec):
    male: BasisSpec | None = None
    female: BasisSpec | None = None


class GroupSpec(BySex):
    pension_from: v.Outgo | None = None


class MortalitySpec(BySex):
    dependants: BySex | None = None
    groups: Annotated[dict[v.Text, GroupSpec], Field(max_length=30)] = {}


class GrowthSpec(Spec):
    rate: v.Rate | None = None
    index: Annotated[str, v.choice("inflation")] | None = None
    margin: v.Rate = 0
    floor: v.Rate | None = None
    cap: v.Rate | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.require((self.rate is None) != (self.index is None), "give either a fixed rate or `index: inflation`")
        self.require(self.index or self.model_fields_set == {"rate"}, "a margin, floor or cap needs `index: inflation`")
        return self.require(
            self.floor is None or self.cap is None or self.floor <= self.cap, "the floor is above the cap"
        )


def _growth(value: Any) -> dict[str, Any]:
    if plain(str(value)) in ("none", "level", "nil"):
        return {"rate": 0}
    return {"rate" if _is_number(value) else "index": value}


GrowthValue = Annotated[GrowthSpec, v.shorthand(_growth)]


class FinancialSpec(Spec):
    discount_rate: CurveValue
    inflation: CurveValue | None = None
    inflation_volatility: Annotated[float, BeforeValidator(lambda value: proportion(value, 0, 0.2, 0.2))] = 0
    salary_growth: GrowthValue | None = None


class TrancheSpec(Spec):
    increase: GrowthValue | None = None
    revaluation: GrowthValue | None = None
    retirement_age: v.Age | None = None
    next_increase: str | None = None
    basis: Annotated[str, v.choice("final salary", "career average", care="career average")] = "final salary"
    in_service: GrowthValue | None = None
    accrual: Annotated[float, BeforeValidator(lambda value: proportion(value, 0, 0.25, 0.25))] = 0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        return self.require(
            not self.in_service or self.basis == "career average", "`in_service` needs `basis: career average`"
        )


class SpouseSpec(Spec):
    fraction: v.Share = 0
    proportion_married: v.Share = 1
    husband_older_by: Annotated[float, Field(ge=-20, le=20)] = 0
    married_at: Annotated[str, v.choice("valuation date", "retirement", valuation="valuation date")] = "valuation date"


class CommutationSpec(Spec):
    fraction: v.Share
    factor: Annotated[float, Field(gt=0, le=100)]


_PAYMENTS = {
    f"{often} {when}": (count, when == "in advance")
    for often, count in FREQUENCIES.items()
    for when in ("in advance", "in arrears")
}


class BenefitsSpec(Spec):
    payments: Annotated[str, v.choice(*_PAYMENTS, **{plain(often): f"{often} in advance" for often in FREQUENCIES})] = (
        "monthly in advance"
    )
    retirement_age: v.Age | None = None
    next_increase: str | None = None
    tranches: Annotated[dict[v.Text, TrancheSpec], Field(min_length=1, max_length=60)] = Field(
        default_factory=lambda: {"pension": TrancheSpec()}
    )
    spouse: SpouseSpec = Field(default_factory=SpouseSpec)
    guarantee: Annotated[float, Field(ge=0, le=30)] = 0
    commutation: CommutationSpec | None = None
    withdrawal: Annotated[dict[v.Age, v.Share], v.shorthand(lambda value: {0: value}), Field(min_length=1)] = {0: 0}

    @property
    def timing(self) -> tuple[int, bool]:
        """Payments a year, and whether they are in advance."""
        return _PAYMENTS[self.payments]


class CorridorSpec(Spec):
    threshold: Annotated[float, BeforeValidator(lambda value: proportion(value, 0, 1, 0.5))] = 0.03
    probability: v.Share = 0.25


class PopulationSpec(FileSpec):
    country: str | None = None


class RiskSpec(Spec):
    data: Annotated[PopulationSpec, v.shorthand(lambda value: {"file": value})]
    model: ModelName = "cbd"
    ages: v.Span = (60, 99)
    years: v.Span | None = None
    exclude_years: v.Years = []
    drift_years: v.Span | None = None
    clip_cohorts: Annotated[int, Field(ge=0, le=50)] = 0
    parameter_uncertainty: bool = True
    level_uncertainty: Annotated[float, BeforeValidator(lambda value: proportion(value, 0, 0.5, 0.5))] = 0
    paths: Annotated[int, Field(ge=10, le=limits.PATHS)] = 10_000
    seed: Annotated[int, Field(ge=0)] = 1
    horizon: Annotated[int, Field(ge=1, le=limits.HORIZON)] = 5
    level: v.Level = 0.95
    corridor: CorridorSpec = Field(default_factory=CorridorSpec)
    compare_models: Annotated[list[ModelName], BeforeValidator(v.as_list)] = []
    backtest_years: Annotated[int, Field(ge=0, le=50)] = 10


class SensitivitySpec(Spec):
    discount_rate: v.Step = 0.005
    inflation: v.Step = 0.005
    salary_growth: v.Step = 0.005
    improvement: v.Step = 0.0025
    life_expectancy: Annotated[str, v.choice("scaling", "age rating")] = "scaling"


class LifeExpectancySpec(Spec):
    age: Annotated[int, Field(ge=0, le=110)] = 65
    future_age: Annotated[int, Field(ge=0, le=110)] = 45

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        return self.require(
            self.future_age <= self.age,
            "`future_age` is the age now of those who reach `age` later, so it must be lower",
        )


class AccountsSpec(Spec):
    benefits_paid: v.Outgo | None = None
    service_cost: v.Outgo | None = None
    past_service_cost: v.Money | None = None
    rule_changes: Annotated[str, v.choice("amendment", "assumption")] = "amendment"
    assets: v.Outgo | None = None
    opening_assets: v.Outgo | None = None
    employer_contributions: v.Money | None = None
    member_contributions: v.Outgo = 0
    expenses: v.Outgo = 0
    asset_ceiling: v.Outgo | None = None
    asset_classes: dict[v.Text, v.Money] = {}
    expected_contributions: v.Outgo | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        needing = {"opening_assets", "asset_ceiling", "asset_classes"} & self.model_fields_set
        self.require(self.assets is not None or not needing, f"`{min(needing, default='')}` needs `assets`")
        total = sum(self.asset_classes.values())
        return self.require(
            not self.asset_classes or abs(total - (self.assets or 0)) <= 1,
            f"the asset classes add up to {total:,.0f}, not to `assets`",
        )


class ProposalSpec(Spec):
    name: v.Text | None = None
    change: v.SmallRate | None = None
    improvement: Improvements | None = None
    male: Improvements | None = None
    female: Improvements | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        kinds = [self.change is not None, self.improvement is not None, bool(self.male or self.female)]
        return self.require(sum(kinds) == 1, "give one of `change`, `improvement`, or `male` and `female`")


class Le01Spec(Spec):
    level: v.Level = 0.95
    buffer_years: Annotated[int, Field(ge=1, le=100)] | None = None
    proposals: Annotated[list[ProposalSpec], BeforeValidator(v.as_list), Field(max_length=20)] = []
    hedge_trigger: v.Outgo | None = None
    monitoring_years: Annotated[int, Field(ge=1, le=limits.HORIZON)] = 20


class HedgeSpec(Spec):
    name: v.Text
    type: Annotated[str, v.choice("swap", "buy-in", longevityswap="swap")]
    members: v.Texts | None = None
    members_file: Annotated[FileSpec, v.shorthand(lambda value: {"file": value})] | None = None
    group: v.Texts | None = None
    status: Annotated[list[v.Status], BeforeValidator(v.as_list)] | None = None
    share: v.Share = 1
    start: v.Date | None = None
    fee: Annotated[float, BeforeValidator(lambda value: proportion(value, -0.5, 0.5, 0.24))] = 0
    proposed: bool = False
    collateral_units: Annotated[float, Field(gt=0, le=500)] = 50

    @model_validator(mode="after")
    def _covers_someone(self) -> Self:
        chosen = self.members or self.members_file or self.group or self.status
        self.require(self.share > 0, "`share` must be above 0%")
        return self.require(chosen, "say who is covered, with `members`, `members_file`, `group` or `status`")


class ReportSpec(Spec):
    firm: v.Text | None = None
    logo: str | None = None
    colour: Annotated[str, Field(pattern=r"^#[0-9a-fA-F]{6}$")] = "#1f4e79"
    paper: Annotated[str, v.choice("a4", "letter", usletter="letter")] = "a4"
    sections: Annotated[list[Annotated[str, v.choice(*SECTIONS)]], BeforeValidator(v.as_list), Field(min_length=1)] = (
        list(SECTIONS)
    )
    draft: bool = False


class SchemeSpec(Spec):
    name: v.Text = "Pension scheme"
    currency: Annotated[v.Text, Field(max_length=8)] = ""
    simulated: bool = False


Censuses = Annotated[
    list[Annotated[CensusSpec, v.shorthand(lambda value: {"file": value})]],
    BeforeValidator(v.as_list),
    Field(min_length=1),
]


def _enough_words(words: str) -> str:
    if len(plain(words)) < 6:
        raise ValueError("copy a few more of the warning's words, so that they match no other")
    return words


class PackSpec(Spec):
    scheme: Annotated[SchemeSpec, v.shorthand(lambda value: {"name": value})] = Field(default_factory=SchemeSpec)
    valuation_date: v.Date
    members: Censuses
    financial: FinancialSpec
    benefits: BenefitsSpec = Field(default_factory=BenefitsSpec)
    mortality: MortalitySpec
    risk: RiskSpec | None = None
    prior: str | None = None
    life_expectancy: LifeExpectancySpec = Field(default_factory=LifeExpectancySpec)
    sensitivities: SensitivitySpec = Field(default_factory=SensitivitySpec)
    accounts: AccountsSpec = Field(default_factory=AccountsSpec)
    narrative: Annotated[
        dict[Annotated[str, Field(pattern=r"^(13[5-9]|14[0-7]|general)$")], str],
        v.shorthand(lambda value: {"general": value}),
    ] = {}
    le01: Le01Spec = Field(default_factory=Le01Spec)
    hedges: Annotated[list[HedgeSpec], BeforeValidator(v.as_list), Field(max_length=20)] = []
    report: ReportSpec = Field(default_factory=ReportSpec)
    reviewed: dict[Annotated[v.Text, AfterValidator(_enough_words)], Annotated[v.Text, Field(min_length=1)]] = {}
