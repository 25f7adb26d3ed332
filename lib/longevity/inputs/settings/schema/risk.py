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
    """The population to which the model is fitted. Give a folder or zip of Human Mortality Database (HMD) files, or
    a table of deaths and exposures. If the files cover several populations, write it as in `{file: hmd, country:
    GBR_NP}`."""
    model: ModelName = "cbd"
    """The mortality model. `cbd` is Cairns-Blake-Dowd, and `m6`, `m7` and `m7s` extend it with a cohort effect. `lc`
    is Lee-Carter, `apc` is age-period-cohort, and `plat` is Plat's model."""
    ages: v.Span = (60, 99)
    """The first and last ages to fit."""
    years: FittingYears | None = None
    """The calendar years to fit, such as `1970-2019` or `last 50`. `last 50` means the last 50 calendar years of the
    data, counting any that are excluded, or all of them if there are fewer. By default every year is fitted."""
    exclude_years: v.Years = []
    """Calendar years that get no weight in the fit, such as `[2020, 2021]`. By default there are none."""
    drift_years: FittingYears | None = None
    """The fitted years from which the trend and its volatility are estimated, such as `1990-2019` or `last 30`. By
    default all the fitted years are used."""
    clip_cohorts: Annotated[int, Field(ge=0, le=50)] = 0
    """The number of the earliest years of birth, and also of the latest, that get no weight in the fit."""
    trend: TrendName = "random walk"
    """How the model's indices are projected. A `random walk` has a constant drift. A `wandering drift` lets the
    drift change, which gives recent years more weight."""
    start: Annotated[str, v.choice(*STARTS, actual="observed")] = "fitted"
    """Whether the projection starts from the last year's `fitted` death rates or from its `observed` ones."""
    simulate_gap: bool = False
    """Whether the years between the end of the data and the valuation date are simulated too. Otherwise they add no
    risk."""
    parameter_uncertainty: bool = True
    """Whether each simulated path draws its own drift and covariance, to allow for error in estimating them."""
    level_uncertainty: Annotated[
        float, BeforeValidator(lambda value: proportion(value, 0, 0.5, 0.5)), Holds.PERCENTAGE
    ] = 0
    """The standard deviation of the level of the base table's death rates, such as `5%`."""
    paths: Annotated[int, Field(ge=10, le=limits.PATHS)] = 10_000
    """The number of paths to simulate."""
    proxy: bool = True
    """Whether a quick approximation may value most of the paths. It is checked against exact values, and dropped if
    it misses them. Write `false` to value every path exactly."""
    seed: Annotated[int, Field(ge=0)] = 1
    """The seed for the random numbers. The same seed gives the same paths."""
    horizon: Annotated[int, Field(ge=1, le=limits.HORIZON)] = 5
    """The number of years for which the loss from updating the mortality table is measured."""
    level: v.Level = 0.95
    """The confidence level of the value at risk (VaR)."""
    corridor: CorridorSpec = Field(default_factory=CorridorSpec)
    """The threshold and the probability of the corridor test."""
    compare_models: Annotated[list[ModelName], BeforeValidator(v.as_list)] = []
    """Other models under which the VaRs are also shown, such as `[lc, m7]`. By default there are none."""
    compare_trends: _Trends = []
    """Other trends under which the VaRs are also shown, or `true` for both trends. By default there are none."""
    backtest_years: Annotated[int, Field(ge=0, le=50)] = 10
    """The number of recent years that are held back to test the model's projection. Write 0 for no backtest."""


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
    """The number of years over which an extra investment return is to earn the buffer. By default it is earned over
    the life of the payments."""
    proposals: Annotated[list[ProposalSpec], BeforeValidator(v.as_list), Field(max_length=20)] = []
    """A list of up to 20 proposed changes to future improvements. The pack shows the effect of each in units of
    LE01."""
    hedge_trigger: v.Outgo | None = None
    """The level of the pensioners' unhedged LE01, in currency units, that calls for a further hedge. By default
    there is no trigger."""
    monitoring_years: Annotated[int, Field(ge=1, le=limits.HORIZON)] = 20
    """The number of years for which the hedge ratio is projected."""


class HedgeSpec(Spec):
    """A longevity swap or a buy-in.

    Say who is covered with at least one of `members`, `members_file`, `group` and `status`. If several are given, a
    member must meet them all.
    """

    name: v.Text
    """The name of the hedge in the pack."""
    type: Annotated[str, v.choice("swap", "buy-in", longevityswap="swap")]
    """Whether the hedge is a longevity `swap` or a `buy-in`."""
    members: v.Texts | None = None
    """The ids of the members covered. An id that is not in the census is an error. With `prior` it is only a
    warning, since members die."""
    members_file: Annotated[FileSpec, v.shorthand(lambda value: {"file": value})] | None = None
    """A file whose `id` column lists the members covered."""
    group: v.Texts | None = None
    """The census group, or list of groups, that is covered."""
    status: Annotated[list[v.Status], BeforeValidator(v.as_list)] | None = None
    """The status, or list of statuses, that is covered. For a hedge in force, use ids or a group instead, because a
    status would take in next year's new pensioners too."""
    share: Annotated[v.Share, Holds.SHARE] = 1
    """The share of those members' benefits, and of their spouses', that is covered."""
    start: v.Date | None = None
    """The date on which cover starts. Only later payments are covered. By default cover runs from the valuation
    date."""
    fee: Annotated[float, BeforeValidator(lambda value: proportion(value, -0.5, 0.5, 0.24)), Holds.PERCENTAGE] = 0
    """The fee, as a share of the expected payments covered, such as `4%`. For a buy-in it is the loading in the
    premium."""
    proposed: bool = False
    """Whether the hedge is only proposed. A proposed hedge is shown, but is not counted as in force."""
    collateral_units: Annotated[float, Field(gt=0, le=500)] = 50
    """The size of the change in improvements for a swap's collateral test, in units of LE01."""
    included_in_assets: bool | None = None
    """Giving this key values the hedge as an asset. Write `true` if `accounts.assets` already includes its value, or
    `false` to have the value added. By default the hedge is not valued as an asset."""
    fixed_leg: Annotated[dict[v.Date, v.Outgo], Field(min_length=1), Holds.STATEMENT] | None = None
    """A swap's remaining fixed payments by date, in currency units, including the fee and the expected increases. It
    needs `included_in_assets`. By default it is the fixed leg in last year's output folder or, if there is none, the
    payments now expected plus the fee."""
    excess_increase: Annotated[v.Rate, Holds.PERCENTAGE] | None = None
    """For a fixed leg taken from last year's output folder, the proportion by which the period's pension increases
    exceeded those assumed. If pensions rose by 5% where 3% was assumed, write `1.94%`, which is 1.05 / 1.03 - 1. By
    default there is no excess."""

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
