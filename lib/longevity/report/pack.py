"""`Pack`: the disclosure pack's sections, for a notebook to show in turn."""

import inspect
from collections import ChainMap
from collections.abc import Callable, Mapping
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from longevity.errors import InputError, suggestion
from longevity.findings import Kind
from longevity.inputs.settings.schema import SECTIONS
from longevity.report.blocks import Block, Section
from longevity.report.charts import Chart
from longevity.report.differences import Differences
from longevity.report.features import Features
from longevity.report.formats import SEX_NAMES, Cell, Money, day
from longevity.report.points import by_kind, dates_in_words, for_reader, setting_in_words
from longevity.report.sums import Sum
from longevity.report.template_scheme import TemplateScheme
from longevity.report.wording import UncaptionedTable, own_templates, worded
from longevity.study.study import Study


class Pack:
    """A study's report, section by section.

    templates: a folder of your own templates, which may reword the sections.
    has: what the scheme has. `has.pensions` says whether any benefit is a pension.
    """

    def __init__(self, study: Study, templates: str | Path | None = None) -> None:
        self.study, self.templates = study, own_templates(templates)
        self.has = Features(study)
        self.differences = Differences(self.has, study.scheme.spec.valuation_date)
        self.currency, self.colour = study.scheme.spec.scheme.currency, study.scheme.spec.report.colour

    def cover(self) -> Section:
        """The report's cover."""
        return Section(self._blocks("cover"))

    def section(self, name: str) -> Section:
        """One section, by its name in `report.sections`. It is empty if it is left out or has nothing to show."""
        if name not in SECTIONS:
            raise InputError.sentence(
                Kind.INVALID, "`section`", f"There is no section '{name}'. {suggestion(name, SECTIONS)}"
            )
        return Section(self._blocks(name) if self.shows(name) else ())

    def shows(self, name: str) -> bool:
        """Whether `report.sections` includes this section."""
        return name in self.study.scheme.spec.report.sections

    @property
    def money(self) -> Money:
        """The unit for amounts of the liability's size."""
        return Money.suited(self.currency, self.study.liability, self.study.scheme.spec.report.units)

    @property
    def risk_money(self) -> Money:
        """The unit for losses and stresses."""
        return Money.suited(self.currency, self.study.liability / 10, self.study.scheme.spec.report.units)

    @property
    def le01_money(self) -> Money:
        return self.money_for(self.study.le01)

    def money_for(self, size: float) -> Money:
        return Money.suited(self.currency, size)

    def quoted(self, amount: float, unit: str = "main") -> str:
        """An amount for a sentence, rounded as in the tables whose unit is "main", "risk" or "le01".

        "own" is for an amount that is in no table, such as a cap on a benefit.
        """
        if unit == "own":
            return self.money.say(amount)
        if unit == "le01":
            return self.le01_money.quote(amount)
        return {"main": self.money, "risk": self.risk_money}[unit].quote(amount)

    def share(self, amount: float) -> float | None:
        """Of the liability, unless that is nil."""
        return amount / self.study.liability if self.study.liability else None

    def before(self, *keys: str | int) -> Any:
        """A figure from last year's results.json, or None."""
        return self.study.scheme.prior and self.study.scheme.prior.figure(*keys)

    @property
    def period(self) -> str:
        """What to call the time since `prior`. One of 52 or 53 weeks is a year too."""
        scheme = self.study.scheme
        if scheme.prior is None or 364 <= (scheme.spec.valuation_date - scheme.prior.date).days <= 371:
            return "year"
        return "period"

    def years(self, unit: str = "", compare: bool = True) -> list[str]:
        """Headers for this year's column and, with `prior`, last year's."""
        scheme = self.study.scheme
        dates = [scheme.spec.valuation_date, *([scheme.prior.date] if scheme.prior and compare else [])]
        by_year = self.period == "year" and len({when.year for when in dates}) == len(dates)
        labels = [str(when.year) if by_year else day(when) for when in dates]
        return [f"{label}\n{unit}".strip() for label in labels]

    def compared(self, form: Callable[[Any], Cell], now: float | None, before: float | None) -> list[Cell]:
        return [form(now), form(before)] if self.study.scheme.prior else [form(now)]

    def earlier(self, amounts: dict[str, float], *keys: str) -> dict[str, float | None]:
        """Last year's amounts under `keys`, for this year's lines and any others that it had.

        A line that it lacks is nil if it has the whole statement, from first line to last, and otherwise None.
        """
        before = self.before(*keys) or {}
        first, *_, last = amounts
        whole = first in before and last in before
        return dict.fromkeys(amounts, 0.0 if whole else None) | before

    def matters(self, amount: float) -> bool:
        """Whether it is more than the error of arithmetic."""
        return abs(amount) > 1e-8 * max(self.study.liability, 1)

    def statement(
        self, lines: dict[str, str], amounts: dict[str, float], before: dict[str, float | None]
    ) -> UncaptionedTable:
        """Amounts that end in a total, beside last year's if it has any. A line that neither year has is left out."""
        years: list[Mapping[str, float | None]] = [amounts]
        if any(amount is not None for amount in before.values()):
            years.append(before)
        names = [name for name in lines if name in amounts or before.get(name)]
        rows = [[lines[name], *(self.money(year.get(name, 0)) for year in years)] for name in names]
        return UncaptionedTable(["", *self.years(self.money.unit, len(years) > 1)], rows, [Sum()])

    def __repr__(self) -> str:
        spec = self.study.scheme.spec
        return f"<Pack: {spec.scheme.name} at {spec.valuation_date}, with sections {', '.join(spec.report.sections)}>"

    def _blocks(self, name: str) -> list[Block]:
        study = self.study
        names = {
            "study": study,
            "scheme": TemplateScheme(study.scheme),
            "settings": study.scheme.spec,
            "note": study.note,
            "risk": study.risk,
            "hedging": study.hedging,
            "has": self.has,
            "shows": self.shows,
            "before": self.before,
            "matters": self.matters,
            "period": self.period,
            "SEX_NAMES": SEX_NAMES,
        }
        module = import_module(f"longevity.report.sections.{name}")
        members = ChainMap(*map(vars, (module, *getattr(module, "OTHER_MODULES", ()))))
        for key, member in members.items():
            if inspect.isfunction(member):
                takes_pack = list(inspect.signature(member).parameters)[:1] == ["pack"]
                names[key] = partial(member, self) if takes_pack else member
            elif key.isupper():
                names[key] = member
        filters = {"money": self.quoted, "for_reader": for_reader, "by_kind": by_kind, "setting": setting_in_words}
        blocks = worded(name, names, self.templates, filters | {"dates_in_words": dates_in_words})
        for block in blocks:
            if isinstance(block, Chart):
                block.for_phones = "html" in study.settings.report.formats
        return blocks
