"""`Pack`: the disclosure pack's sections, for a notebook to show in turn."""

import inspect
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from longevity.errors import InputError, suggestion
from longevity.inputs.settings.schema import SECTIONS
from longevity.report.blocks import Block, Section
from longevity.report.features import Features
from longevity.report.formats import SEX_NAMES, Cell, Money, day
from longevity.report.sums import Sum
from longevity.report.wording import Rows, own_templates, worded
from longevity.study.study import Study

# Lines that a reader ticks from one table to another, and which so keep their own rounding.
TIED = (
    "opening", "obligation", "assets", "ceiling_effect", "profit_or_loss", "other_comprehensive_income",
    "experience", "demographic", "financial",
)  # fmt: skip


class Pack:
    """A study's report. `templates` is a folder whose sections/ holds any wording of your own."""

    def __init__(self, study: Study, templates: str | Path | None = None) -> None:
        self.study, self.templates = study, own_templates(templates)
        self.has = Features(study)
        self.currency, self.colour = study.scheme.spec.scheme.currency, study.scheme.spec.report.colour

    def cover(self) -> Section:
        return Section(self._blocks("cover"))

    def section(self, name: str) -> Section:
        """Empty if `report.sections` leaves it out, or the study has nothing for it."""
        if name not in SECTIONS:
            raise InputError(f"There is no section '{name}'. {suggestion(name, SECTIONS)}")
        return Section(self._blocks(name) if self.shows(name) else ())

    def shows(self, name: str) -> bool:
        return name in self.study.scheme.spec.report.sections

    @property
    def money(self) -> Money:
        """The unit for amounts of the liability's size."""
        return self.money_for(self.study.liability)

    @property
    def risk_money(self) -> Money:
        """The unit for losses and stresses."""
        return self.money_for(self.study.liability / 10)

    @property
    def le01_money(self) -> Money:
        return self.money_for(self.study.le01)

    def money_for(self, size: float) -> Money:
        return Money.suited(self.currency, size)

    def before(self, *keys: str | int) -> Any:
        """A figure from last year's results.json, or None."""
        return self.study.scheme.prior and self.study.scheme.prior.figure(*keys)

    def years(self, unit: str = "", compare: bool = True) -> list[str]:
        """Headers for this year's column and, with `prior`, last year's."""
        scheme = self.study.scheme
        dates = [scheme.spec.valuation_date, *([scheme.prior.date] if scheme.prior and compare else [])]
        labels = (
            [str(when.year) for when in dates] if len({when.year for when in dates}) == len(dates) else map(day, dates)
        )
        return [f"{label}\n{unit}".strip() for label in labels]

    def compared(self, form: Callable[[Any], Cell], now: float | None, before: float | None) -> list[Cell]:
        return [form(now), form(before)] if self.study.scheme.prior else [form(now)]

    def statement(
        self, lines: dict[str, str], amounts: dict[str, float], keys: tuple[str, ...], deducted: str = ""
    ) -> Rows:
        """Amounts that end in a total, beside last year's if it published them under `keys`."""
        before = self.before(*keys) or {}
        header = ["", *self.years(self.money.unit, bool(before))]
        years = [
            {name: -amount if name == deducted else amount for name, amount in year.items()}
            for year in (amounts, before)
            if year
        ]
        rows = [[words, *(self.money(year.get(name)) for year in years)] for name, words in lines.items()]
        return Rows(header, rows, [Sum(kept=[place for place, name in enumerate(lines) if name in TIED])])

    def __repr__(self) -> str:
        spec = self.study.scheme.spec
        return f"<Pack: {spec.scheme.name} at {spec.valuation_date}, with sections {', '.join(spec.report.sections)}>"

    def _blocks(self, name: str) -> list[Block]:
        study = self.study
        names = {
            "study": study,
            "scheme": study.scheme,
            "settings": study.scheme.spec,
            "note": study.note,
            "risk": study.risk,
            "hedging": study.hedging,
            "has": self.has,
            "shows": self.shows,
            "before": self.before,
            "SEX_NAMES": SEX_NAMES,
        }
        for key, member in vars(import_module(f"longevity.report.sections.{name}")).items():
            if inspect.isfunction(member):
                takes_pack = list(inspect.signature(member).parameters)[:1] == ["pack"]
                names[key] = partial(member, self) if takes_pack else member
            elif key.isupper():
                names[key] = member
        return worded(name, names, self.templates, {"money": self.money.say})
