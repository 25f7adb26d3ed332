"""The scheme's own deaths against its basis, and the multiplier that they support. Nothing here is applied."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
import pandas as pd

from longevity.copies import result
from longevity.core.mortality.experience import Exposure, expose, summary
from longevity.core.mortality.population import SEXES
from longevity.core.valuation.assumptions import DEPENDANTS
from longevity.core.valuation.engine import Valuation
from longevity.core.valuation.members import STATUS_BASES
from longevity.display import Shown, draw
from longevity.errors import InputError, listing, suggestion
from longevity.findings import Kind
from longevity.inputs.census.experience import ExperienceRecords
from longevity.result_types import ExperienceResults, LevelUncertainty, SupportedLiability
from longevity.scheme.scheme import Scheme
from longevity.study.disclosure_control import merged, singles_out
from longevity.study.membership import FEWEST

if TYPE_CHECKING:
    from longevity.report.charts import Chart

Split = Literal["sex", "age", "year", "pension", "group"]
SPLITS: tuple[Split, ...] = ("sex", "age", "year", "pension", "group")
FEWEST_DEATHS = 5  # in a row of a split
AGE_BAND = 5
PENSION_BANDS = np.array([0, *(step * 10**power for power in range(2, 13) for step in (1, 2, 5))])
RATIO = ["actual", "expected", "ratio", "low", "high"]


class _Classes(NamedTuple):
    """One way to divide the experience, before small classes are merged."""

    sums: pd.DataFrame  # by class, in the order in which neighbours merge
    of_deaths: np.ndarray
    of_lives: np.ndarray | None  # None if a life moves from class to class
    name: Callable[[list[int], bool, bool], str]  # of a run of classes, given whether it is the first and the last


class Experience(Shown):
    """Actual against expected deaths. Every ratio, and `multiplier`, is relative to the current basis."""

    def __init__(self, scheme: Scheme, records: ExperienceRecords, valuation: Valuation) -> None:
        self.scheme, self._records, self._valuation = scheme, records, valuation
        self.period, self.exclude_years = records.period, list(records.exclude_years)
        self.count, self.deaths = len(records.died), int(records.died.sum())

    @property
    def years(self) -> float:
        """The years of life observed."""
        return float(self._total["years"].iloc[0])

    @cached_property
    def weighted_by(self) -> str:
        """What the multiplier rests on: "amounts", or "lives" if there are no pensions or they would reveal one."""
        paid = self._exposure.lives.weight > 0
        few = paid.sum() < FEWEST or 0 < paid[self._records.died].sum() < FEWEST
        return "lives" if few else "amounts"

    @result
    def summary(self) -> pd.DataFrame:
        """The `actual` and `expected` deaths, their `ratio` and its 95% interval, by lives and by amounts."""
        both = self._both(self._total, amounts=self.weighted_by == "amounts")
        return pd.DataFrame({measure: both[measure].iloc[0][RATIO] for measure in ("lives", "amounts")}).T

    def by(self, split: Split) -> pd.DataFrame:
        """The years observed, and the summary's figures, by "sex", "age", "year", "pension" or "group".

        Columns are such as `lives_ratio` and `amounts_low`. Rows with few deaths are merged with their neighbours.
        """
        if split not in SPLITS:
            raise InputError.sentence(
                Kind.INVALID, "`split`", f"There is no split '{split}'. {suggestion(str(split), SPLITS)}"
            )
        return self._splits[split].copy()

    @property
    def credibility(self) -> float:
        """The weight that the experience earns against the current basis, from 0 to 1."""
        return float(self._verdict["credibility"])

    @property
    def deaths_for_full_credibility(self) -> float:
        return float(self._verdict["deaths_for_full_credibility"])

    @property
    def multiplier(self) -> float:
        """The factor that the deaths support, on top of the basis's own multipliers. A factor of 1 is no change."""
        return float(self._verdict["multiplier"])

    @result
    def table_multipliers(self) -> pd.DataFrame:
        """For each basis: its `table`, and the `current` and `supported` multipliers of that table."""
        rows = {
            " ".join(life).strip(): [basis.table.name, basis.multiplier, basis.multiplier * self.multiplier]
            for life, basis in self.scheme.mortality.bases.items()
        }
        return pd.DataFrame.from_dict(rows, "index", columns=["table", "current", "supported"]).rename_axis("basis")

    @result
    def liability(self) -> SupportedLiability:
        """The `current` liability, that with every basis times `multiplier` (`supported`), and the `change`."""
        current = self._valuation.total
        supported = self._valuation.with_mortality(self.scheme.mortality.scaled(self.multiplier)).total
        return {"current": current, "supported": supported, "change": supported - current}

    @property
    def level_uncertainty(self) -> LevelUncertainty:
        """The `current` setting, the standard error of the `experience_alone`, and that of the `supported` blend."""
        risk, weight = self.scheme.spec.risk, self.credibility
        current = risk.level_uncertainty if risk else 0.0
        alone = None if math.isnan(self._verdict["error"]) else float(self._verdict["error"])
        blend = math.hypot(weight * (alone or 0), (1 - weight) * current) if current else alone
        return {"current": current, "experience_alone": alone, "supported": blend}

    def results(self) -> ExperienceResults:
        """`mortality_experience` in results.json."""
        totals = self.summary.to_dict("index")
        rows = {split: self.by(split).reset_index().to_dict("records") for split in SPLITS}
        return {
            "from": self.period[0].isoformat(),
            "to": self.period[1].isoformat(),
            "exclude_years": list(self.exclude_years),
            "count": self.count,
            "years": self.years,
            "lives": totals["lives"],
            "amounts": totals["amounts"],
            "weighted_by": self.weighted_by,
            "credibility": self.credibility,
            "deaths_for_full_credibility": self.deaths_for_full_credibility,
            "multiplier": self.multiplier,
            "multiplier_relative_to": "current basis",
            "table_multipliers": self.table_multipliers.to_dict("index"),
            "liability": self.liability,
            "level_uncertainty": self.level_uncertainty,
            "by_sex": rows["sex"],
            "by_age": rows["age"],
            "by_year": rows["year"],
            "by_pension": rows["pension"],
            "by_group": rows["group"],
        }

    def plot(self, kind: Split = "age") -> "Chart":
        """Actual over expected deaths, with 95% intervals, by "age", "sex", "year", "pension" or "group"."""
        return draw(self, kind)

    def __repr__(self) -> str:
        return f"<Experience: {self.count:,} lives, {self.period[0]} to {self.period[1]}>"

    @cached_property
    def _exposure(self) -> Exposure:
        mortality = self.scheme.mortality
        return expose(self._records.observed(mortality), list(mortality.bases.values()))

    @cached_property
    def _total(self) -> pd.DataFrame:
        return self._exposure.by_year.sum().to_frame().T

    @cached_property
    def _verdict(self) -> pd.Series:
        return summary(self._total, self.weighted_by == "amounts").iloc[0].fillna({"credibility": 0, "multiplier": 1})

    @staticmethod
    def _both(sums: pd.DataFrame, amounts: bool) -> dict[str, pd.DataFrame]:
        return {"lives": summary(sums, False), "amounts": summary(sums, True) * (1 if amounts else np.nan)}

    @cached_property
    def _splits(self) -> dict[str, pd.DataFrame]:
        """A split's amounts are withheld if, beside those already given, they might single anyone out."""
        paid, died = self._exposure.lives.weight > 0, self._records.died
        frames, deaths_shown, lives_shown = {}, list[np.ndarray](), list[np.ndarray]()
        for split, classes in zip(SPLITS, self._classes(), strict=True):
            sums = classes.sums[(classes.sums["years"] > 0) | (classes.sums["deaths"] > 0)]
            runs = sorted(merged(sums["deaths"], FEWEST_DEATHS), key=min)
            row = np.zeros(classes.sums.index.max() + 1, np.int16)
            for place, run in enumerate(runs):
                row[run] = place
            deaths = [*deaths_shown, row[classes.of_deaths][paid[died]]]
            lives = lives_shown if classes.of_lives is None else [*lives_shown, row[classes.of_lives][paid]]
            safe = self.weighted_by == "amounts"
            if safe and len(runs) > 1:
                safe = not any(singles_out(people) for people in (deaths, lives) if people and len(people[0]))
                if safe:
                    deaths_shown, lives_shown = deaths, lives
            names = [classes.name(run, run is runs[0], run is runs[-1]) for run in runs]
            sums = sums.groupby(row[sums.index]).sum().set_axis(pd.Index(names, name=split))
            both = self._both(sums, safe)
            parts = [both[measure][[*RATIO, "credibility"]].add_prefix(f"{measure}_") for measure in both]
            frames[split] = pd.concat([sums[["years"]], *parts], axis=1)
        return {str(split): frame for split, frame in frames.items()}

    def _classes(self) -> Iterator[_Classes]:
        """In the order of SPLITS."""
        exposure, members, died = self._exposure, self._records.members, self._records.died

        def named(codes: np.ndarray, names: list[str]) -> _Classes:
            sums = exposure.by(codes).sort_values("deaths", kind="stable")  # so that the smallest merge
            return _Classes(sums, codes[died], codes, lambda run, *_: listing((names[c] for c in sorted(run)), 3))

        yield named(members.sex.astype(int), list(SEXES))
        by_band = exposure.by_age.groupby(exposure.by_age.index // AGE_BAND).sum()
        yield _Classes(by_band, exposure.death_age // AGE_BAND, None, _ages)
        yield _Classes(exposure.by_year, exposure.death_year, None, _years)
        band = np.searchsorted(PENSION_BANDS, members.pension[0], "right") - 1
        yield _Classes(exposure.by(band), band[died], band, _pensions)
        names = [name or "no group" for name in members.groups]
        codes, with_basis = members.group, {DEPENDANTS, *(name for _, name in self.scheme.mortality.bases)}
        for status, name in enumerate(STATUS_BASES):
            if name in with_basis:
                if name not in names:
                    names.append(name)
                codes = np.where((members.group == 0) & (members.status == status), names.index(name), codes)
        yield named(codes, names)


def _band(low: int, high: int, first: bool, last: bool) -> str:
    """The end bands are open, so that they do not place the youngest or oldest life, or the largest pension."""
    if first:
        return "all" if last else f"under {high:,}"
    return f"{low:,} and over" if last else f"{low:,} to {high - 1:,}"


def _ages(run: list[int], first: bool, last: bool) -> str:
    return _band(run[0] * AGE_BAND, (run[-1] + 1) * AGE_BAND, first, last)


def _pensions(run: list[int], first: bool, last: bool) -> str:
    return _band(PENSION_BANDS[run[0]], PENSION_BANDS[min(run[-1] + 1, len(PENSION_BANDS) - 1)], first, last)


def _years(run: list[int], first: bool, last: bool) -> str:
    return str(run[0]) if len(run) == 1 else f"{run[0]} to {run[-1]}"
