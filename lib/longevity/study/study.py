"""`Study`: a scheme's results, each computed once, when first wanted."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from longevity.accounting.rates import expected_benefits, service_costs
from longevity.checks.review import Review
from longevity.copies import result
from longevity.core.risk.le01 import BasisPoints
from longevity.core.valuation.annuities import DatedBasis
from longevity.core.valuation.engine import Valuation
from longevity.core.valuation.explain import explain
from longevity.core.valuation.members import STATUS_BASES
from longevity.core.valuation.pool import Pool
from longevity.display import Shown, draw
from longevity.errors import InputError, listing
from longevity.files import long_path, named_path
from longevity.findings import Kind
from longevity.inputs.settings.schema import PackSpec
from longevity.inputs.settings.schema.mortality import STATUS_KEYS
from longevity.percentages import parsed, small_rate
from longevity.result_types import Results
from longevity.scheme.loading import changed_scheme
from longevity.scheme.scheme import Scheme
from longevity.scheme.shifts import shift_as_changes
from longevity.storage.outputs import Outputs, stored_basis, write_outputs
from longevity.study.context import Context
from longevity.study.experience import Experience
from longevity.study.hedging import Hedging
from longevity.study.membership import Membership
from longevity.study.note import Note
from longevity.study.results import gather
from longevity.study.scenarios import scenario_table
from longevity.study.splits import split_by
from longevity.study.stochastic import Risk

if TYPE_CHECKING:
    from longevity.report.charts import Chart

GRID_FIGURES = ["liability", "le01", "pv01", "ie01", "duration"]


class Study(Shown):
    """One scheme at one date, and its results. `load` and `sample` make one.

    Each result is calculated once, when you first ask for it. You get a copy, so editing it changes neither the study
    nor its pack.
    """

    def __init__(self, scheme: Scheme) -> None:
        self.scheme = scheme
        self._pooled: list[Pool] = []  # empty until wanted, and shared by changed studies whose pool is the same

    def change(self, settings: Mapping[str, Any] | None = None, /, **keys: Any) -> "Study":
        """A new study with some settings changed. The value None removes a setting.

        A key is a path in pack.yaml, as in `{"mortality.male.multiplier": "90%"}`. You can shorten it to its last
        parts, as in `discount_rate="5%"` or `long_term="1.5%"`. A mortality key that names no sex changes both.

        If an input file has been rewritten, it is read again, with a warning. Members inferred from cash flows are
        kept, unless the flows or their settings change.

        This sets a rate, whereas `shift` adds to it, so a signed percentage such as "+0.5%" draws a warning. To set a
        negative rate without the warning, give a number, such as -0.005.
        """
        return self._followed_by(changed_scheme(self.scheme, {**(settings or {}), **keys}))

    def shift(self, settings: Mapping[str, Any] | None = None, /, **keys: Any) -> "Study":
        """A new study with an amount added to some yearly rates, as in `shift(discount_rate="0.5%")`.

        Write an amount as "0.5%", "-25bp" or 0.005. These are the keys, and what each moves:

        discount_rate: the flat rate, or a curve's annual spot rate at every term, as in the pack's sensitivity. Par
            yields are first turned into spot rates.
        inflation: inflation in the same way, and every other index with it. The key `indices.cpi` moves that index and
            any that follows it.
        salary_growth: the rate for every sex and group.
        increase, revaluation, in_service: the rate of every tranche that has the key. Floors and caps stay as they are.
        long_term: the long-term rate of improvement, in every basis that has one.
        improvement: the long-term rate or, in a basis with a flat rate, that rate in every year since the base year.

        A longer key, such as "tranches.post97.increase" or "salary_growth.female", moves that rate alone. The study
        records a shift as a new `rate`, or as a new `margin` on a curve or an index.
        """
        study = self
        for key, amount in {**(settings or {}), **keys}.items():
            study = study._followed_by(changed_scheme(study.scheme, shift_as_changes(study.scheme.spec, key, amount)))
        return study

    def _followed_by(self, scheme: Scheme) -> "Study":
        """The study of a changed scheme. It shares this one's pool of members, if the changes leave that the same."""
        old, changed = self.scheme, Study(scheme)
        if _pooled_on(changed.scheme) == _pooled_on(old) and changed.scheme.members.same_as(old.members):
            changed._pooled = self._pooled
        return changed

    def grid(self, settings: Mapping[str, Iterable[Any]] | None = None, /, **keys: Iterable[Any]) -> pd.DataFrame:
        """The results for each combination of some settings. Give the keys of `change`, each with a list of values.

        The columns are the keys, then `liability`, `le01`, `pv01`, `ie01`, `duration`, and the `change` from this
        study's liability, in money. Draw the result with `plot("grid", grid=...)`.
        """
        axes = {
            key: [values] if isinstance(values, str | Mapping) or not isinstance(values, Iterable) else list(values)
            for key, values in {**(settings or {}), **keys}.items()
        }
        if not axes or not all(axes.values()):
            raise InputError.sentence(
                Kind.MISSING, "`grid`", 'Give each setting a list of values, as in grid(discount_rate=["4%", "5%"]).'
            )
        rows = []
        for values in product(*axes.values()):
            changes = dict(zip(axes, values, strict=True))
            total = self._followed_by(changed_scheme(self.scheme, changes)).by_status.loc["total"]
            rows.append([*values, *total[GRID_FIGURES], total["liability"] - self.liability])
        names = [f"{key}_settings" if key in GRID_FIGURES else key for key in axes]
        return pd.DataFrame(rows, columns=[*names, *GRID_FIGURES, "change"])

    @property
    def settings(self) -> PackSpec:
        """The settings, with their defaults filled in. Read them, but do not set them.

        The only public ones are `life_expectancy.age`, `risk.level`, `risk.horizon` and `risk.corridor`.
        """
        return self.scheme.spec

    # Results

    @property
    def warnings(self) -> list[str]:
        """Messages about doubtful inputs or results, apart from those that pack.yaml marks as `reviewed`."""
        return list(self.review.warnings)

    @property
    def reviewed(self) -> list[dict[str, str]]:
        """Each `warning` that the settings mark as reviewed, with the `reason`."""
        return [dict(entry) for entry in self.review.reviewed]

    @property
    def liability(self) -> float:
        """The defined benefit obligation, in currency units."""
        return self.valuation.total

    @property
    def le01(self) -> float:
        """The rise in the liability if death rates fall by an extra 0.01% in every future year."""
        return self.basis_points.le01

    def liability_if_improved(self, extra: float | str) -> float:
        """The liability, valued again with every future improvement rate higher by `extra`, such as "0.25%"."""
        stressed = self.scheme.mortality.with_improvement_stress(extra=parsed("`extra`", small_rate, extra))
        return self.valuation.with_mortality(stressed).total

    @property
    def by_status(self) -> pd.DataFrame:
        """The `liability`, `le01`, `pv01`, `ie01`, `duration` and `ratio` (of LE01 to PV01), by status and in total."""
        return self.basis_points.by_status.copy()

    def by(self, column: str) -> pd.DataFrame:
        """The columns of `by_status`, split by "tranche", "group", "sex" or any column of the census.

        The rows add up to the last one, `total`.

        A tranche includes the spouses' pensions and the cash on retiring that come from it, and each lump sum has its
        own row. A GMP has its whole value from its starting age, and the tranche that it is part of has the rest. With
        `anti_franking`, what the GMP pays before that age counts as GMP too.

        For a column, the census is read again, and must not have changed. Its values are labelled as text, and an empty
        cell as "(blank)". In a rolled-forward census, a new widow or widower has their own sex and status, and the
        member's other columns.
        """
        return split_by(self.scheme, self.basis_points, column)

    @property
    def by_year(self) -> pd.DataFrame:
        """The `cash_flow`, `present_value`, `le01`, `pv01` and `ie01` of each year of payments."""
        return self.basis_points.by_year.copy()

    @property
    def by_member(self) -> pd.DataFrame:
        """Each member's liability, LE01, PV01 and IE01. These are the rows of members.csv."""
        return self._by_member().copy()

    @property
    def cash_flows(self) -> pd.DataFrame:
        """Expected payments by year and status."""
        return self.valuation.cash_flows.loc[self.by_year.index].copy()

    @property
    def life_expectancy(self) -> pd.DataFrame:
        """Life expectancies by sex: cohort figures for those at the age `now` and in `future`, and the `period` one."""
        return self.note.life_expectancy

    @result
    def scenarios(self) -> pd.DataFrame:
        """Each named scenario's `change` in the liability, also as a `share` of it and in `units` of LE01.

        With hedges there are also `net_change`, `net_share` and `net_units`. If a hedge is proposed, there are the same
        three columns for `net_proposed`.
        """
        return scenario_table(self.scheme, self.basis_points, self.hedging)

    def explain(self, member_id: str | int) -> pd.DataFrame:
        """One member's death rate, survival, payments and value, year by year. docs/workings.md has the columns."""
        scheme = self.scheme
        return explain(Valuation.of(scheme.member(member_id), scheme.benefits, scheme.assumptions))

    def basis(self, sex: str, group: str = "") -> DatedBasis:
        """The mortality basis of "male" or "female" lives: the main one, or that of a group or a status.

        A status is named as under `mortality`: "pensioners", "dependants", "deferred" or "actives".
        """
        bases = self.scheme.mortality.bases
        if group in STATUS_KEYS and (sex, group) not in bases:
            group = STATUS_BASES[STATUS_KEYS.index(group)]
        if (sex, group) not in bases:
            known = listing((" ".join(life).strip() for life in bases), last="or")
            raise InputError.sentence(
                Kind.INVALID, "`basis`", f"There is no basis for {f'{sex} {group}'.strip()}. Choose {known}."
            )
        return DatedBasis(bases[sex, group], self.scheme.spec.valuation_date)

    @property
    def disclosed_bases(self) -> dict[str, DatedBasis]:
        """By sex, the basis behind the life expectancy `now`: the pensioners' own, or else the main one."""
        bases = self.scheme.mortality.disclosed()
        return {sex: DatedBasis(basis, self.settings.valuation_date) for sex, basis in bases.items()}

    def results(self) -> Results:
        """The contents of results.json."""
        parts = self.basis_points, self.membership, self.note, self.context, self.hedging, self.risk
        return gather(self.scheme, *parts, self.review, self.experience, self.scenarios)

    def save(self, folder: str | Path | int) -> list[str]:
        """Write an output folder, as `longevity value` does. Returns notes on anything set aside or removed."""
        formats = self.scheme.spec.report.formats
        return write_outputs(long_path(named_path(folder)), self.scheme.provenance, formats, self._outputs)

    def plot(self, kind: Literal["cash_flows", "profile", "ages", "grid"] = "cash_flows", **options: Any) -> "Chart":
        """Draw a chart of one of these kinds:

        cash_flows: the expected payments by year and status.
        profile: the payments, PV01 and LE01 by year of payment.
        ages: the members by age and status.
        grid: a result of `grid`, given as `grid=`. `figure=` names its column, which by default is the liability.
        """
        return draw(self, kind, **options)

    # Parts

    @cached_property
    def valuation(self) -> Valuation:
        if not self._pooled:
            self._pooled.append(Pool(self.scheme.members, self.scheme.benefits, self.scheme.assumptions))
        return Valuation(self._pooled[0], self.scheme.financial, self.scheme.mortality)

    @cached_property
    def basis_points(self) -> BasisPoints:
        return BasisPoints(self.valuation)

    @cached_property
    def review(self) -> Review:
        year = self.note.year
        return Review(self.scheme, self.valuation, [*(year.doubts() if year else ()), *self.note.accounts.doubts()])

    @cached_property
    def membership(self) -> Membership:
        scheme = self.scheme
        inferred = scheme.inferred is not None
        return Membership(
            scheme.members, scheme.benefits, scheme.ids, scheme.prior, inferred, scheme.roll, scheme.history
        )

    @cached_property
    def note(self) -> Note:
        """The figures for the IAS 19 note."""
        return Note(self.scheme, self.basis_points)

    @cached_property
    def hedging(self) -> Hedging | None:
        """The effect of the hedges, or None if there is no hedge."""
        return Hedging(self.scheme, self.basis_points, self.note) if self.scheme.hedges else None

    @cached_property
    def risk(self) -> Risk | None:
        """The simulated measures of longevity risk, or None if pack.yaml has no `risk` section."""
        spec = self.scheme.spec.risk
        return Risk(self.scheme, spec, self.basis_points, self.hedging) if spec else None

    @cached_property
    def experience(self) -> Experience | None:
        """The scheme's own deaths against its basis, or None if pack.yaml has no `experience` section."""
        records = self.scheme.experience
        return Experience(self.scheme, records, self.valuation) if records else None

    @cached_property
    def context(self) -> Context:
        """Other longevity figures, in units of LE01."""
        return Context(self.scheme, self.basis_points, self.membership, self.risk)

    def _by_member(self) -> pd.DataFrame:
        details = self.membership.to_frame().assign(**_cost_columns(self.scheme, service_costs(self.valuation)))
        terms = {name: column for name, column in self.membership.terms().items() if name not in details}
        parts = (
            details[["id"]],
            self.basis_points.by_member,
            details.drop(columns="id"),
            pd.DataFrame(terms, copy=False),
        )
        return pd.concat(parts, axis=1)

    def _outputs(self) -> Outputs:
        by_year = self.by_year
        flows = self.cash_flows.assign(total=by_year.pop("cash_flow")).join(by_year).reset_index()
        flows[self.membership.pooled] = float("nan")
        basis = stored_basis(
            self.scheme.benefits, self.scheme.assumptions, self.note.unused, expected_benefits(self.valuation)
        )
        return Outputs(self.results(), basis, self._by_member(), flows)

    def __repr__(self) -> str:
        return f"<Study: {self.scheme.spec.scheme.name} at {self.scheme.spec.valuation_date}>"


def _pooled_on(scheme: Scheme) -> tuple[object, ...]:
    """With the members, all that pooling depends on."""
    financial = scheme.financial
    pay = [(each.sex, each.group, each.values.scale_by_service) for each in financial.variants]
    return scheme.benefits, scheme.demographic, tuple(scheme.mortality.bases), financial.scale_by_service, pay


def _cost_columns(scheme: Scheme, costs: np.ndarray) -> dict[str, np.ndarray]:
    """For members.csv, so that next year's service cost can follow who stays."""
    if scheme.inferred or not costs.any():
        return {}
    return {"salary": scheme.members.salary, "service": scheme.members.service, "service_cost": costs}
