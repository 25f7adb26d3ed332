"""`Study`: a pack.yaml, checked and ready to give any result."""

from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from longevity.display import Shown
from longevity.errors import InputError
from longevity.files import Log
from longevity.inputs.assembly.attachments import read_logo, read_narrative
from longevity.inputs.assembly.bases import BasisMaker
from longevity.inputs.assembly.checks import doubts, prior_of, validated
from longevity.inputs.assembly.hedges import hedges_from
from longevity.inputs.assembly.terms import behaviour_from, benefits_from, financial_from
from longevity.inputs.census.cover import check_cover, grouped
from longevity.inputs.settings.changes import changed_settings
from longevity.inputs.settings.packfile import PackFile
from longevity.inputs.sources import Sources
from longevity.risk.le01 import BasisPoints
from longevity.study import results
from longevity.study.context import Context
from longevity.study.hedging import Hedging
from longevity.study.membership import Membership
from longevity.study.note import Note
from longevity.study.stochastic import Risk
from longevity.valuation.engine import Valuation
from longevity.valuation.explain import explain


def load(path: str | Path) -> "Study":
    """Read a pack.yaml and the files it names. Raises InputError with every problem found."""
    file = PackFile.read(Path(path))
    return Study(file, Sources(file.path.parent))


class Study(Shown):
    """One scheme at one date. Inputs are read and checked at once; each result is computed when first wanted."""

    def __init__(self, file: PackFile, sources: Sources) -> None:
        self.file, self.sources = file, sources
        self.spec = validated(file, sources)
        sources.log.include(file.log)
        self.risk = Risk(self, self.spec.risk) if self.spec.risk else None
        self.bases = BasisMaker(self.spec, file, sources, lambda: self.risk.projection if self.risk else None)
        log = Log()
        self._read(log)
        log.stop_on_errors()
        self.note = Note(self)
        with log.collecting():
            self.context = Context(self)
        with log.collecting():
            self.note.check()
        log.stop_on_errors()
        sources.log.warnings += doubts(self)

    def _read(self, log: Log) -> None:
        """Each step notes its errors and lets the others run. A step is skipped only if it needs one that failed."""
        spec, file, sources = self.spec, self.file, self.sources
        with log.collecting():
            self.benefits, self.behaviour = benefits_from(spec, file), behaviour_from(spec)
        with log.collecting():
            self.financial = financial_from(spec, file, sources)
        with log.collecting():
            self.census = sources.census(spec)
            self.lives = grouped(self.census.members, spec.mortality, sources.log)
            hedges = hedges_from(spec, file, sources, self.census, self.lives)
            self.hedging = Hedging(self, hedges) if hedges else None
        with log.collecting():
            self.mortality = self.bases.mortality()
        with log.collecting():
            if self.risk:
                self.risk.check()
        with log.collecting():
            self.prior = prior_of(spec, sources)
        with log.collecting():
            self.narrative = {key: read_narrative(text, sources) for key, text in spec.narrative.items()}
        with log.collecting():
            self.logo = read_logo(spec.report.logo, sources) if spec.report.logo else None
        with log.collecting():
            if all(hasattr(self, name) for name in ("benefits", "lives", "mortality")):
                check_cover(self.census, self.lives, self.benefits, self.behaviour, self.mortality)

    def change(self, settings: dict[str, Any] | None = None, /, **shortcuts: Any) -> "Study":
        """A new study with some settings changed. No file is read again.

        Keys are dotted pack.yaml keys, as in {"mortality.male.multiplier": "90%"}; None removes a setting.
        Keywords name a key by its last part, as in discount_rate="5%"; a mortality key changes both sexes.
        """
        file = PackFile(
            self.file.path,
            changed_settings(self.file.settings, (settings or {}) | shortcuts),
            log=self.file.log,
            changed=True,
        )
        return Study(file, Sources(self.sources.folder, shared_with=self.sources))

    @property
    def warnings(self) -> list[str]:
        """Doubtful but legal things in the inputs."""
        return list(dict.fromkeys(self.sources.log.warnings))

    @cached_property
    def valuation(self) -> Valuation:
        return Valuation.of(self.lives, self.benefits, self.behaviour, self.financial, self.mortality)

    @cached_property
    def basis_points(self) -> BasisPoints:
        return BasisPoints(self.valuation)

    @cached_property
    def membership(self) -> Membership:
        return Membership(self.lives, self.census.ids, self.prior)

    @property
    def liability(self) -> float:
        return self.valuation.total

    @property
    def le01(self) -> float:
        return float(self.by_status.loc["total", "le01"])

    @property
    def by_status(self) -> pd.DataFrame:
        """liability, le01, pv01, ie01, duration and ratio (LE01 to PV01), by status and in total."""
        return self.basis_points.by_status

    @property
    def by_year(self) -> pd.DataFrame:
        """cash_flow, present_value, le01, pv01 and ie01, by payment year."""
        return self.basis_points.by_year

    @cached_property
    def by_member(self) -> pd.DataFrame:
        """The rows of members.csv."""
        details = self.membership.to_frame()
        return pd.concat([details[["id"]], self.basis_points.by_member, details.drop(columns="id")], axis=1)

    @property
    def cash_flows(self) -> pd.DataFrame:
        """Expected payments by year and status."""
        return self.valuation.cash_flows.loc[self.by_year.index]

    @cached_property
    def life_expectancy(self) -> pd.DataFrame:
        """By sex: cohort figures for those at the age `now` and in `future`, and the `period` figure."""
        age, time = self.spec.life_expectancy.age, self.mortality.time
        kinds: dict[str, Any] = {
            "now": {},
            "future": {"after": age - self.spec.life_expectancy.future_age},
            "period": {"period": True},
        }
        covering = {
            sex: basis for sex, basis in self.mortality.main.items() if basis.first_age <= age <= basis.closing_age
        }
        figures = [[basis.life_expectancy(age, time, **how) for how in kinds.values()] for basis in covering.values()]
        return pd.DataFrame(figures, pd.Index(covering, name="sex"), list(kinds))

    def explain(self, member_id: str) -> pd.DataFrame:
        """One member's survival, payments, discount and value, year by year. The values add up to the member's."""
        rows = np.flatnonzero(self.census.among([str(member_id).strip()]))
        if not len(rows):
            raise InputError(f"No member has the id '{member_id}'. Ids are text, so give any leading zeros.")
        alone = Valuation.of(self.lives.take(rows), self.benefits, self.behaviour, self.financial, self.mortality)
        return explain(alone)

    def results(self) -> dict[str, Any]:
        """The contents of results.json."""
        return results.gather(self)

    def save(self, folder: str | Path) -> list[str]:
        """Write an output folder, as `longevity value` does. Returns notes on anything set aside or removed."""
        return results.save(self, Path(folder))

    def __repr__(self) -> str:
        return f"<Study: {self.spec.scheme.name} at {self.spec.valuation_date}>"
