"""`Pack`: the disclosure pack's sections, for a notebook to show in turn."""

from collections.abc import Iterable
from importlib import import_module

from longevity.errors import InputError, suggestion
from longevity.inputs.schema import SECTIONS
from longevity.report.blocks import Block, Section
from longevity.report.formats import Money
from longevity.study.study import Study


class Pack:
    def __init__(self, study: Study) -> None:
        self.study = study
        self.currency, self.colour = study.spec.scheme.currency, study.spec.report.colour

    def cover(self) -> Section:
        return Section(self._blocks("cover"))

    def section(self, name: str) -> Section:
        """Empty if `report.sections` leaves it out, or the study has nothing for it."""
        if name not in SECTIONS:
            raise InputError(f"There is no section '{name}'. {suggestion(name, SECTIONS)}")
        return Section(self._blocks(name) if self.shows(name) else ())

    def shows(self, name: str) -> bool:
        return name in self.study.spec.report.sections

    @property
    def money(self) -> Money:
        """The unit for amounts of the liability's size."""
        return self.money_for(self.study.liability)

    def money_for(self, size: float) -> Money:
        return Money.suited(self.currency, size)

    def _blocks(self, name: str) -> Iterable[Block]:
        return import_module(f"longevity.report.sections.{name}").blocks(self)
