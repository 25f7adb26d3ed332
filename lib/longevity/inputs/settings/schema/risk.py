"""The settings of the risk model, LE01 and the hedges."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from longevity import limits
from longevity.core.mortality.models import MODELS
from longevity.core.mortality.projection import STARTS, TRENDS
from longevity.core.mortality.year_spans import Window, window
from longevity.inputs.settings import values as v
from longevity.inputs.settings.kinds import Holds
from longevity.inputs.settings.schema.base import FileSpec, Spec
from longevity.inputs.settings.schema.mortality import Improvements
from longevity.inputs.settings.schema.rates import PopulationValue
from longevity.percentages import proportion

ModelName = Annotated[str, v.choice(*MODELS, leecarter="lc")]
TrendName = Annotated[str, v.choice(*TRENDS)]


def _trends(value: object) -> object:
    """`true` stands for every trend."""
    answers = {"true": list(TRENDS), "false": []}
    return answers.get(str(value).casefold(), v.as_list(value))


_Trends = Annotated[list[TrendName], BeforeValidator(_trends), v.WrittenAs(list[TrendName] | TrendName | bool)]
FittingYears = Annotated[Window, BeforeValidator(window)]


class CorridorSpec(Spec):
    """The corridor test, which asks whether the chance that a table update costs more than `threshold` is above
    `probability`."""

    threshold: Annotated[float, BeforeValidator(lambda value: proportion(value, 0, 1, 0.5)), Holds.PERCENTAGE] = 0.03
    """The loss that is tested for, as a share of the liability."""
    probability: Annotated[v.Share, Holds.SHARE] = 0.25
    """The chance of that loss above which the test calls the risk material."""


class RiskSpec(Spec):
    """The stochastic mortality model and the simulations that use it."""

    data: PopulationValue
    """The population to fit: a folder or zip of Human Mortality Database (HMD) files, or a table of deaths and
    exposures. To choose among several, write `{file: hmd, country: GBR_NP}`."""
    model: ModelName = "cbd"
    """The mortality model: Cairns-Blake-Dowd (`cbd`), its extensions with a cohort effect (`m6`, `m7` and `m7s`),
    Lee-Carter (`lc`), age-period-cohort (`apc`) or `plat`."""
    ages: v.Span = (60, 99)
    """The first and last ages to fit."""
    years: FittingYears | None = None
    """The calendar years to fit, such as `1970-2019`, or `last 50`, which counts excluded years too. By default all are
    fitted."""
    exclude_years: v.Years = []
    """Calendar years that get no weight in the fit, such as `[2020, 2021]`."""
    drift_years: FittingYears | None = None
    """The fitted years from which the trend and its volatility are estimated, such as `last 30`. By default all are
    used."""
    clip_cohorts: Annotated[int, Field(ge=0, le=50)] = 0
    """How many of the earliest years of birth, and of the latest, get no weight in the fit."""
    trend: TrendName = "random walk"
    """A `random walk`, whose drift is constant, or a `wandering drift`, which gives recent years more weight."""
    start: Annotated[str, v.choice(*STARTS, actual="observed")] = "fitted"
    """Whether the projection starts from the last year's `fitted` or `observed` death rates."""
    simulate_gap: bool = False
    """Whether the years between the end of the data and the valuation date add risk."""
    parameter_uncertainty: bool = True
    """Whether each path draws its own drift and covariance, to allow for error in estimating them."""
    level_uncertainty: Annotated[
        float, BeforeValidator(lambda value: proportion(value, 0, 0.5, 0.5)), Holds.PERCENTAGE
    ] = 0
    """The standard deviation of the level of the base table's death rates, such as `5%`."""
    paths: Annotated[int, Field(ge=10, le=limits.PATHS)] = 10_000
    """The number of paths to simulate."""
    proxy: bool = True
    """Whether a quick approximation, checked against exact values, may value most of the paths."""
    seed: Annotated[int, Field(ge=0)] = 1
    """The seed for the random numbers."""
    horizon: Annotated[int, Field(ge=1, le=limits.HORIZON)] = 5
    """The number of years for which the loss from updating the mortality table is measured."""
    level: v.Level = 0.95
    """The confidence level of the value at risk (VaR)."""
    corridor: CorridorSpec = Field(default_factory=CorridorSpec)
    """The corridor test. Risk is called material if the chance of losing over `threshold` of the liability exceeds
    `probability`. By default these are 3% and 25%."""
    compare_models: Annotated[list[ModelName], BeforeValidator(v.as_list)] = []
    """Other models whose VaRs are also shown, such as `[lc, m7]`."""
    compare_trends: _Trends = []
    """Other trends whose VaRs are also shown, or `true` for both."""
    backtest_years: Annotated[int, Field(ge=0, le=50)] = 10
    """The recent years held back to test the projection, or 0 for no backtest."""


class ProposalSpec(Spec):
    """A proposed change to future mortality improvements.

    Give one of `change`, `improvement`, or `male` and `female`.
    """

    name: v.Text | None = None
    """The name of the proposal in the pack. By default it is described by what it changes."""
    change: v.SmallRate | None = None
    """An amount added to every future yearly rate of improvement, such as `0.25%`."""
    improvement: Improvements | None = None
    """The proposed improvements for both sexes after the valuation date, written as for
    `mortality.male.improvement`."""
    male: Improvements | None = None
    """The proposed improvements for men after the valuation date, written as for `mortality.male.improvement`."""
    female: Improvements | None = None
    """The proposed improvements for women after the valuation date, written as for `mortality.female.improvement`."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        kinds = [self.change is not None, self.improvement is not None, bool(self.male or self.female)]
        return self.require(sum(kinds) == 1, "give one of `change`, `improvement`, or `male` and `female`")


class Le01Spec(Spec):
    """Settings for the pack's section on LE01."""

    level: v.Level = 0.95
    """The confidence level for the longevity buffer, and for the risk that a hedge removes."""
    buffer_years: Annotated[int, Field(ge=1, le=100)] | None = None
    """The years over which an extra return is to earn the buffer. By default it is the life of the payments."""
    proposals: Annotated[list[ProposalSpec], BeforeValidator(v.as_list), Field(max_length=20)] = []
    """A list of up to 20 changes to future improvements, to show in units of LE01. Each can have a `name`. Give a
    `change` to every future rate, such as `0.25%`, or a new `improvement` as in a basis, or one each for `male` and
    `female`."""
    hedge_trigger: v.Outgo | None = None
    """The pensioners' unhedged LE01, in money, that calls for a further hedge."""
    monitoring_years: Annotated[int, Field(ge=1, le=limits.HORIZON)] = 20
    """The years for which the hedge ratio is projected."""


class HedgeSpec(Spec):
    """A longevity swap or a buy-in.

    Give at least one of `members`, `members_file`, `group` and `status`. It covers the members who meet them all.
    """

    name: v.Text
    """The name of the hedge in the pack."""
    type: Annotated[str, v.choice("swap", "buy-in", longevityswap="swap")]
    """Whether the hedge is a longevity `swap` or a `buy-in`."""
    members: v.Texts | None = None
    """The ids of the members covered. An unknown id is an error or, with `prior`, a warning, since members die."""
    members_file: Annotated[FileSpec, v.shorthand(lambda value: {"file": value})] | None = None
    """A file whose `id` column lists the members covered."""
    group: v.Texts | None = None
    """The census group, or list of groups, that is covered."""
    status: Annotated[list[v.Status], BeforeValidator(v.as_list)] | None = None
    """The status, or list of statuses, covered. Avoid it for a hedge in force, because it would take in next year's new
    pensioners."""
    share: Annotated[v.Share, Holds.SHARE] = 1
    """The share of the members' and their spouses' benefits that is covered."""
    start: v.Date | None = None
    """The date after which payments are covered. By default it is the valuation date."""
    fee: Annotated[float, BeforeValidator(lambda value: proportion(value, -0.5, 0.5, 0.24)), Holds.PERCENTAGE] = 0
    """The swap's fee or the buy-in's loading, as a share of the expected payments covered."""
    proposed: bool = False
    """Whether the hedge is only proposed, and so is shown but not counted as in force."""
    collateral_units: Annotated[float, Field(gt=0, le=500)] = 50
    """The change in improvements for a swap's collateral test, in units of LE01."""
    included_in_assets: bool | None = None
    """Giving this key values the hedge as an asset. Write `true` if `accounts.assets` already includes its value, or
    `false` to have it added as an unquoted class."""
    fixed_leg: Annotated[dict[v.Date, v.Outgo], Field(min_length=1), Holds.STATEMENT] | None = None
    """With `included_in_assets`, a swap's remaining fixed payments by date, including the fee and the expected
    increases."""
    excess_increase: Annotated[v.Rate, Holds.PERCENTAGE] | None = None
    """For a fixed leg from last year's folder, the proportion by which pension increases exceeded those assumed. For 5%
    against 3%, write `1.94%`, which is 1.05 / 1.03 - 1."""

    @model_validator(mode="after")
    def _is_a_valued_swap(self) -> Self:
        return self.require(
            (self.type == "swap" and self.included_in_assets is not None)
            or (self.fixed_leg is None and self.excess_increase is None),
            "`fixed_leg` and `excess_increase` are only for a swap that has `included_in_assets`, true or false",
        )

    @model_validator(mode="after")
    def _covers_someone(self) -> Self:
        chosen = self.members or self.members_file or self.group or self.status
        self.require(self.share > 0, "`share` must be above 0%")
        return self.require(chosen, "say who is covered, with `members`, `members_file`, `group` or `status`")
