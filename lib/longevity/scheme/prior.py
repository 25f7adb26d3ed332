"""This year's opening position, and how it is read from last year's output folder."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import pyarrow as pa

from longevity.accounting.opening import OpeningPosition
from longevity.accounting.prior_census import PriorCensus
from longevity.core.valuation.terms import Terms
from longevity.dates import years_between
from longevity.errors import InputError
from longevity.files import Log
from longevity.findings import Finding, Kind
from longevity.inputs.settings.schema import PackSpec
from longevity.inputs.sources import Sources
from longevity.scheme.prior_census import StoredMembers, read_members
from longevity.storage.folders import recover
from longevity.storage.outputs import edited_since, read_opening


@dataclass(frozen=True, eq=False)
class Prior:
    """Last year's results and opening position, from its output folder or from the preparer's published figures."""

    folder: Path | None  # None if the preparer gave the published figures
    date: date
    results: Mapping[str, Any]
    opening: OpeningPosition
    members: StoredMembers | None  # None unless members.csv is still there, and can be trusted
    estimated: tuple[str, ...] = ()  # what the opening position needs, but was not among the published figures
    spec: PackSpec | None = None  # last year's settings, if the preparer gave them as differences from this year's

    @property
    def source(self) -> str:
        return "folder" if self.folder else "published"

    @property
    def summary(self) -> dict[str, Any]:
        """For this year's results.json."""
        found = {"valuation_date": self.date.isoformat(), "liability": self.figure("liability"), "source": self.source}
        return found if self.folder else found | {"estimated": list(self.estimated)}

    def census(self, ids: pa.Array | None, now: Terms) -> PriorCensus | None:
        """Last year's members, matched with this year's by id. None if they are not known."""
        return self.members.matched(self.opening, ids, now) if self.members else None

    def figure(self, *keys: str | int) -> Any:
        """A published figure, or None if there was none."""
        return figure_in(self.results, keys)


def figure_in(results: Mapping[str, Any], keys: Sequence[str | int]) -> Any:
    """The figure at a path of keys within some results, or None if it is not there."""
    found: Any = results
    for key in keys:
        try:
            found = found[key]
        except (KeyError, IndexError, TypeError):
            return None
    return found


def prior_from(written: str, spec: PackSpec, sources: Sources) -> Prior:
    """Last year's output folder, which the setting `prior` names as `written`."""
    folder, label = sources.locate(written)
    recover(folder.resolve())
    facts = spec.valuation_date, spec.scheme.currency
    return sources.once((written, facts), lambda log: read_prior(folder, label, log, *facts))


def read_prior(folder: Path, label: str, log: Log, today: date, currency: str) -> Prior:
    """Reads an output folder, and checks that its date and currency suit this valuation."""
    results, opening = read_opening(folder, label, log, today)
    then, old_currency = date.fromisoformat(results["valuation_date"]), results["scheme"]["currency"]
    check_period(label, then, today, log)
    if old_currency.upper() != currency.upper():
        raise InputError.that(
            Kind.CONFLICT,
            label,
            f"is in {old_currency or 'no stated currency'}, but this year's currency is "
            f"{currency or 'not stated'}. Make them the same.",
        )
    members = read_members(folder, label, log, results, opening)
    log.warnings += edited_since(folder, label, log)
    return Prior(folder.resolve(), then, results, opening, members)


def check_period(label: str, then: date, today: date, log: Log) -> None:
    """Refuses a `prior` that is not before the valuation date, and warns if the period is not about a year long."""
    years = years_between(then, today)
    if years <= 0:
        raise InputError.that(
            Kind.CONFLICT,
            label,
            f"is for {then}, which is not before the valuation date. Correct `valuation_date` or `prior`.",
        )
    if abs(years - 1) > 0.03:
        words = f"{label} is for {then}, so the reconciliation covers {years:.2f} years, not one."
        log.warnings.append(Finding.sentence(Kind.IMPLAUSIBLE, label, words))
