"""The shape of results.json, for type checkers and editors. docs/outputs.md says what each field means.

At run time every one of these is a plain dict. A `NotRequired` key is absent where it does not apply. A mapping such
as `dict[str, float]` is keyed by names that depend on the scheme: its statuses, sexes, tranches or asset classes.
"""

from typing import Any, NotRequired, TypedDict

Figure = float | None  # None where the figure does not exist, or is withheld to protect a member

# The scheme and its members


class SchemeDetails(TypedDict):
    name: str
    currency: str
    simulated: bool


class AmountByStatus(TypedDict):
    total: float
    by_status: dict[str, float]


class LiabilityResults(AmountByStatus):
    by_tranche: NotRequired[dict[str, float]]


class RatioByStatus(TypedDict):
    total: Figure
    by_status: dict[str, Figure]


class LifeExpectancies(TypedDict):
    now: float
    future: float
    period: float


class ControlTotals(TypedDict):
    rows: Figure
    lives: Figure
    women: Figure
    pension: Figure
    age: Figure
    salary: NotRequired[Figure]


class CashFlowFit(TypedDict):
    present_value: float
    misfit: Figure
    beyond: Figure


class InferredMembersResults(TypedDict):
    file: str
    years: int
    men: Figure
    lives: Figure
    basis_changed: bool
    fit: dict[str, CashFlowFit]


class DatedFile(TypedDict):
    file: str
    date: str


class ActualAndExpected(TypedDict):
    actual: float
    expected: float
    factor: NotRequired[float]


class CensusResults(TypedDict):
    date: str
    method: str
    years: float
    assumptions: str
    files: list[DatedFile]
    carried: NotRequired[float]
    payroll: NotRequired[ActualAndExpected]
    benefits_paid: NotRequired[ActualAndExpected]
    movement: dict[str, dict[str, float]]  # by line, and then by status


# The obligation


class AssumedRates(TypedDict):
    discount_rate: float
    inflation: Figure
    salary_growth: Figure
    indices: dict[str, Figure]
    increases: dict[str, Figure]
    revaluations: dict[str, Figure]


class SensitivityResults(TypedDict):
    size: float
    up: float
    down: float
    method: NotRequired[str]
    age: NotRequired[int]
    achieved: NotRequired[dict[str, dict[str, float]]]  # by "up" or "down", and then by sex


class MaturityBand(TypedDict):
    first: int
    last: int
    cash_flow: float
    present_value: float


class PriorLiability(TypedDict):
    total: float
    by_status: NotRequired[dict[str, float]]


class PriorResults(TypedDict):
    valuation_date: str
    liability: PriorLiability
    source: str
    estimated: NotRequired[list[str]]


class ObligationLines(TypedDict):
    opening: float
    service_cost: float
    interest: float
    benefits_paid: float
    past_service_cost: float
    settlement: NotRequired[float]
    settlement_payments: NotRequired[float]
    transfers: NotRequired[float]
    experience: float
    demographic: float
    financial: float
    closing: float


class PeriodDates(TypedDict):
    years: float
    start: str
    end: str


class EventAssumptions(TypedDict):
    discount_rate: float
    inflation: float | None
    salary_growth: float | None
    remeasured: bool  # whether the service cost and net interest use them for the rest of the period


class EventChange(TypedDict):
    key: str
    name: str
    amount: float


class EventResults(TypedDict):
    name: str
    type: str
    date: str
    obligation: float
    assets: float
    cost: float
    assumptions: EventAssumptions  # on which it was measured
    confirmed: bool  # False for a difference in the rules that nobody has classed
    members: float | None  # the lives that it moved
    changes: list[EventChange]


class Correction(TypedDict):
    name: str
    amount: float


MethodChange = TypedDict("MethodChange", {"what": str, "from": str, "to": str})

# The accounts


class PositionLines(TypedDict):
    obligation: float
    assets: float
    ceiling_effect: float
    net_liability: float
    policies: NotRequired[float]
    additional_liability: NotRequired[float]


class Policy(TypedDict):
    """A buy-in or a swap as a plan asset. Only a swap has the keys after `value`."""

    name: str
    type: str
    included_in_assets: bool
    value: float
    floating_leg: NotRequired[float]
    fixed_leg: NotRequired[float]
    fixed_leg_source: NotRequired[str]
    fixed_payments: NotRequired[list[float]]
    share: NotRequired[float]
    fee: NotRequired[float]


class CeilingBasis(TypedDict):
    method: str
    available_as: str | None
    recoverable: float
    refundable: Figure
    refund_tax: float
    minimum_funding: float


class AssetLines(TypedDict):
    opening: float
    interest: float
    employer_contributions: float
    member_contributions: float
    benefits_paid_by_employer: NotRequired[float]
    settlements_paid_by_employer: NotRequired[float]
    benefits_paid: float
    settlement_payments: NotRequired[float]
    transfers: NotRequired[float]
    expenses: float
    excess_return: float
    closing: float


class CeilingLines(TypedDict):
    opening: float
    interest: float
    remeasurement: float
    closing: float


class ProfitOrLossLines(TypedDict):
    service_cost: float
    past_service_cost: float
    settlement: NotRequired[float]
    expenses: float
    net_interest: float
    total: float


class RemeasurementLines(TypedDict):
    experience: float
    demographic: float
    financial: float
    excess_return: float
    ceiling: float
    total: float


class NetLiabilityLines(TypedDict):
    opening: float
    profit_or_loss: float
    other_comprehensive_income: float
    employer_contributions: float
    benefits_paid_by_employer: NotRequired[float]
    settlements_paid_by_employer: NotRequired[float]
    transfers: NotRequired[float]
    closing: float


class NextYearLines(TypedDict):
    service_cost: float
    net_interest: float
    expenses: float
    total: float


class AccountsResults(TypedDict):
    position: PositionLines
    asset_classes: dict[str, float]
    quoted_assets: NotRequired[dict[str, float]]
    policies: NotRequired[list[Policy]]
    ceiling_basis: NotRequired[CeilingBasis]
    asset_management_costs: NotRequired[float]
    assets: NotRequired[AssetLines]
    ceiling: NotRequired[CeilingLines]
    profit_or_loss: NotRequired[ProfitOrLossLines]
    other_comprehensive_income: NotRequired[RemeasurementLines]
    net_liability: NotRequired[NetLiabilityLines]
    next_year: NextYearLines


# LE01 in context


class InLe01Units(TypedDict):
    change: float
    units: Figure


class BufferResults(InLe01Units):
    level: float
    extra_return: Figure


class Le01Context(TypedDict):
    no_future_improvements: InLe01Units
    no_improvements: InLe01Units
    solvency_stress: InLe01Units
    buffer: BufferResults
    table_update_var: NotRequired[InLe01Units]
    run_off_var: NotRequired[InLe01Units]
    one_year_var: NotRequired[InLe01Units]
    stressed_trend_var: NotRequired[InLe01Units]


class ProposalResults(InLe01Units):
    name: str
    estimate: float


class ScenarioResults(InLe01Units):
    share: Figure
    net_change: NotRequired[float]
    net_share: NotRequired[Figure]
    net_units: NotRequired[Figure]
    net_proposed_change: NotRequired[float]
    net_proposed_share: NotRequired[Figure]
    net_proposed_units: NotRequired[Figure]


class Le01Contribution(TypedDict):
    liability: float
    le01: float


# The scheme's own deaths


class DeathsRatio(TypedDict):
    actual: Figure
    expected: Figure
    ratio: Figure
    low: Figure
    high: Figure


class ExperienceRow(TypedDict):
    """One row of a split. It has the one of the first five keys that names the split."""

    sex: NotRequired[str]
    age: NotRequired[str]
    year: NotRequired[str]
    pension: NotRequired[str]
    group: NotRequired[str]
    years: float
    lives_actual: float
    lives_expected: float
    lives_ratio: Figure
    lives_low: Figure
    lives_high: Figure
    lives_credibility: Figure
    amounts_actual: Figure
    amounts_expected: Figure
    amounts_ratio: Figure
    amounts_low: Figure
    amounts_high: Figure
    amounts_credibility: Figure


class TableMultiplier(TypedDict):
    table: str
    current: float
    supported: float


class SupportedLiability(TypedDict):
    current: float
    supported: float
    change: float


class LevelUncertainty(TypedDict):
    current: float
    experience_alone: Figure
    supported: Figure


_ObservedPeriod = TypedDict("_ObservedPeriod", {"from": str, "to": str})


class ExperienceResults(_ObservedPeriod):
    exclude_years: list[int]
    count: int
    years: float
    lives: DeathsRatio
    amounts: DeathsRatio
    weighted_by: str
    credibility: float
    deaths_for_full_credibility: Figure
    multiplier: float
    multiplier_relative_to: str
    table_multipliers: dict[str, TableMultiplier]
    liability: SupportedLiability
    level_uncertainty: LevelUncertainty
    by_sex: list[ExperienceRow]
    by_age: list[ExperienceRow]
    by_year: list[ExperienceRow]
    by_pension: list[ExperienceRow]
    by_group: list[ExperienceRow]


# Hedges


class HedgeResults(TypedDict):
    name: str
    type: str
    proposed: bool
    share: float
    covered_value: float
    le01: float
    hedge_ratio: Figure
    fee_value: float
    fee_units: Figure
    risk_removed: float
    risk_removed_units: Figure
    collateral_units: float
    collateral_up: Figure
    collateral_down: Figure


class GrossAndNet(TypedDict):
    gross: float
    net: float
    net_proposed: NotRequired[float]


class MonitoringYear(TypedDict):
    year: int
    le01: float
    hedged: float
    unhedged_pensioners: float
    hedge_ratio: Figure


class HedgeRatioMovement(TypedDict):
    opening: float
    ageing: float
    other: Figure
    closing: Figure


class HedgingResults(TypedDict):
    hedge_ratio: Figure
    hedges: list[HedgeResults]
    sensitivities: dict[str, GrossAndNet]
    monitoring: dict[str, list[MonitoringYear]]  # by "net" or "net_proposed", as is `trigger_years`
    trigger_years: dict[str, int | None]
    movement: HedgeRatioMovement | None


# Simulated losses


class LossStatistics(TypedDict):
    mean: float
    sd: float
    var: float
    tvar: float
    var_se: float
    tvar_se: float


class LossSource(LossStatistics):
    share_of_variance: Figure


class TableUpdateYear(LossStatistics):
    year: int
    median: float
    median_se: float
    mean_deficit: float
    mean_deficit_se: float
    var_share: Figure
    tvar_share: Figure
    median_share: Figure
    mean_deficit_share: Figure
    probability_of_deficit: float
    probability_of_deficit_se: float
    probability_beyond_corridor: float
    probability_beyond_corridor_se: float
    material: bool | None


class RiskMeasures(TypedDict):
    table_update: list[TableUpdateYear]
    run_off: LossStatistics
    one_year: LossStatistics
    stressed_trend: LossStatistics


class CorridorSettings(TypedDict):
    threshold: float
    probability: float


class PopulationDetails(TypedDict):
    name: str
    released: str | None


class ImprovementsCompared(TypedDict):
    sex: str
    age: int
    scheme: Figure
    model: Figure


class ImprovementGap(InLe01Units):
    rates: list[ImprovementsCompared]


class ProxyResults(TypedDict):
    used: bool
    checked: int
    error: Figure


class TrendResults(TypedDict):
    """Each measure's VaR."""

    table_update: float
    run_off: float
    one_year: float
    stressed_trend: float
    implausible: bool


class ModelResults(TrendResults):
    bic: Figure
    likelihood: str


class BacktestResults(TypedDict):
    last_year: int
    coverage: dict[str, float]
    poor: bool
    faults: list[str]
    chances: dict[str, float]


class RiskResults(RiskMeasures):
    model: str
    ages: list[int]
    exclude_years: list[int]
    parameter_uncertainty: bool
    paths: int
    seed: int
    level: float
    corridor: CorridorSettings
    years: list[int]
    trend: str
    population: PopulationDetails
    implausible: bool
    net: NotRequired[RiskMeasures]
    net_proposed: NotRequired[RiskMeasures]
    run_off_split: dict[str, LossSource]
    improvement_gap: ImprovementGap
    gap_years: int
    proxy: dict[str, ProxyResults]
    models: dict[str, ModelResults]
    trends: dict[str, TrendResults]
    cells: dict[str, dict[str, int]]
    backtest: dict[str, BacktestResults]


# The whole file


class ReviewedWarning(TypedDict):
    warning: str
    reason: str


class InputRead(TypedDict):
    contents: str
    file: str
    sheet: str
    cells: str
    unit: str
    measure: str


class Results(TypedDict):
    """The contents of results.json, as `Study.results` gives them."""

    format: int
    version: str
    scheme: SchemeDetails
    valuation_date: str
    liability: LiabilityResults
    le01: AmountByStatus
    pv01: AmountByStatus
    ie01: AmountByStatus
    duration: RatioByStatus
    le01_to_pv01: RatioByStatus
    life_expectancy: dict[str, LifeExpectancies]
    membership: dict[str, ControlTotals]
    inferred_members: NotRequired[InferredMembersResults]
    census: NotRequired[CensusResults]
    membership_movement: NotRequired[dict[str, dict[str, int]]]  # by line, and then by status
    assumptions: AssumedRates
    service_cost: float
    expected_contributions: NotRequired[float]
    sensitivities: dict[str, SensitivityResults]
    maturity: list[MaturityBand]
    prior: NotRequired[PriorResults]
    reconciliation: NotRequired[ObligationLines]
    period: NotRequired[PeriodDates]
    events: NotRequired[list[EventResults]]
    corrections: NotRequired[list[Correction]]
    approximations: NotRequired[list[str]]
    service_cost_basis: NotRequired[str]
    accounts_given: NotRequired[dict[str, Any]]  # a copy of the settings under `accounts`
    benefits_paid_estimated: NotRequired[bool]
    accounts: NotRequired[AccountsResults]
    method: dict[str, str | None]
    method_changes: NotRequired[list[MethodChange]]
    le01_context: Le01Context
    le01_proposals: list[ProposalResults]
    le01_contributions: dict[str, dict[str, Le01Contribution]]  # by split, and then by class
    scenarios: NotRequired[dict[str, ScenarioResults]]  # by name
    mortality_experience: NotRequired[ExperienceResults]
    hedging: NotRequired[HedgingResults]
    risk: NotRequired[RiskResults]
    warnings: list[str]
    reviewed: NotRequired[list[ReviewedWarning]]
    inputs: dict[str, str]
    inputs_read: list[InputRead]
