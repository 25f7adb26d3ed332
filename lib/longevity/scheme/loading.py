"""From settings to a `Scheme`, in stages. `_assemble` lists them in order."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields, replace
from typing import Any

import numpy as np

from longevity.core.mortality.population import SEXES
from longevity.core.valuation.members import Members
from longevity.dates import years_between
from longevity.errors import InputError, listing
from longevity.files import Log
from longevity.findings import Kind
from longevity.inputs.settings.changes import changed_settings
from longevity.inputs.settings.packfile import PackFile
from longevity.inputs.settings.schema import PackSpec
from longevity.inputs.settings.schema.prior import PriorSpec
from longevity.inputs.sources import Cache, Sources
from longevity.scheme.benefits import with_last_years_dates
from longevity.scheme.events import HistoryMaker
from longevity.scheme.financial import pay_setting
from longevity.scheme.first_year import PublishedYear, published_prior
from longevity.scheme.reading import provenance_of, read_inputs, validated_settings
from longevity.scheme.rolling import RolledCensus, is_rolled, rolled_census, rolled_through_events
from longevity.scheme.scheme import Scheme
from longevity.scheme.shifts import with_signed_rates_noted
from longevity.scheme.variants import groups_as_written


def read_scheme(file: PackFile, cache: Cache | None = None, log: Log | None = None) -> Scheme:
    """Reads a scheme, or raises InputError with every problem found.

    Either way, `log` records each input that was read.
    """
    return _assemble(file, Sources(file, cache, log))


def read_overridden(
    file: PackFile, settings: Mapping[str, Any], cache: Cache | None = None, log: Log | None = None
) -> Scheme:
    """The scheme that changing the file's settings to these would give. The file need not be valid as it stands."""
    changed = file.holding(settings)
    cache = dict(cache or {})
    with suppress(InputError):
        spec = file.validated(PackSpec)
        changed = _changed_file(file, spec, settings)
        if spec.members[0].cash_flows:  # members are inferred on the file's own assumptions, and kept in the cache
            read_scheme(file, cache)
    return read_scheme(changed, cache, log)


def _changed_file(file: PackFile, spec: PackSpec, settings: Mapping[str, Any]) -> PackFile:
    if isinstance(spec.prior, PriorSpec):  # a change to this year's assumptions leaves last year's alone
        file = replace(file, inherited=file.inherited or file.settings)
    return with_signed_rates_noted(file, file.holding(settings))


def changed_scheme(scheme: Scheme, changes: Mapping[str, Any]) -> Scheme:
    """The scheme with some settings changed.

    A file is read again only if it has been rewritten, and then with a warning.
    """
    file = _changed_file(scheme.file, scheme.spec, changed_settings(scheme.file.settings, scheme.spec, changes))
    sources = Sources(file, dict(scheme.cache))
    changed = _assemble(file, sources)
    in_use = {name: digest for name, digest in scheme.provenance.files.items() if name in changed.provenance.files}
    rewritten = sources.rewritten(in_use)
    if read_again := [path.name for path in rewritten if str(path) not in file.log.files]:
        message = f"Rewritten since the study was loaded, and so read again: {listing(read_again)}."
        warnings.warn(message, stacklevel=3)
    if len(read_again) < len(rewritten):
        message = f"{file.path} has been rewritten. The study keeps its settings: load it again for the new ones."
        warnings.warn(message, stacklevel=3)
    for finding in file.log.warnings:
        if finding not in scheme.file.log.warnings:
            warnings.warn(str(finding), stacklevel=3)
    return changed


def _assemble(file: PackFile, sources: Sources) -> Scheme:
    """Reads the inputs, and then takes the scheme through each later stage. Warnings gather in the sources' log."""
    sources.log.include(replace(file.log, errors=[]))
    spec = validated_settings(file, sources)
    scheme, last_year = read_inputs(spec, file, sources)
    scheme = _with_days_of_increase(scheme, last_year, sources.log)
    scheme = _rolled_forward(scheme, last_year, sources)
    scheme = _with_opening_position(scheme, last_year, sources.log)
    _require_salary_growth(scheme)
    scheme = _with_history(scheme, sources)
    scheme = _rolled_through_events(scheme, sources.log)
    _make_read_only(scheme.members)
    provenance = provenance_of(file, scheme.prior, sources.log)  # an event may have named more files
    return replace(scheme, provenance=provenance, findings=tuple(sources.log.warnings))


def _with_days_of_increase(scheme: Scheme, last_year: PublishedYear | None, log: Log) -> Scheme:
    """Pension increases for which no day is given fall on the same day as last year's."""
    if last_year:
        before = last_year.benefits
        years = years_between(last_year.given.valuation_date, scheme.spec.valuation_date)
    elif scheme.prior:
        before, years = scheme.prior.opening.benefits, scheme.prior.opening.years
    else:
        return scheme
    return replace(scheme, benefits=with_last_years_dates(scheme.benefits, scheme.spec, before, years, log))


def _rolled_forward(scheme: Scheme, last_year: PublishedYear | None, sources: Sources) -> Scheme:
    """A census older than the valuation date is rolled forward to it, and the hedges follow their members."""
    if not is_rolled(scheme.spec):
        return scheme
    before = last_year or scheme.prior
    roll = rolled_census(
        scheme.spec, scheme.file, sources, scheme.given_census, scheme.benefits, scheme.assumptions, before
    )
    return _with_roll(scheme, roll)


def _with_roll(scheme: Scheme, roll: RolledCensus) -> Scheme:
    hedges = tuple(roll.covering(hedge) for hedge in scheme.given_hedges)
    return replace(scheme, roll=roll, members=roll.rolled.members, ids=roll.ids, hedges=hedges)


def _with_opening_position(scheme: Scheme, last_year: PublishedYear | None, log: Log) -> Scheme:
    """In a first year, adds the opening position that the published figures give."""
    if last_year is None:
        return scheme
    members_then = scheme.roll.at_last_year if scheme.roll else None
    prior = published_prior(last_year, scheme.spec, scheme.members, scheme.benefits, log, members_then)
    return replace(scheme, prior=prior)


def _require_salary_growth(scheme: Scheme) -> None:
    """Each member whose benefits follow salary needs a rate of growth: their group's, their sex's or the scheme's."""
    spec, as_written = scheme.spec, groups_as_written(scheme.spec)
    has_none = scheme.members.look_up(
        lambda sex, group: pay_setting(spec, "salary_growth", sex, as_written.get(group, "")) is None
    )
    if (rows := scheme.follows_salary & has_none).any():
        financial = spec.financial.for_sex(SEXES[scheme.members.sex[rows][0]])
        raise InputError.at(
            Kind.MISSING,
            scheme.file.where("financial", *financial.origins.as_written(("salary_growth",))),
            "this key is missing, and active members have benefits that follow salary. Add it.",
        )


def _make_read_only(members: Members) -> None:
    """Changed studies share the members' arrays, so no one may edit them in place."""
    for field in fields(members):
        if isinstance(column := getattr(members, field.name), np.ndarray):
            column.flags.writeable = False


def _with_history(scheme: Scheme, sources: Sources) -> Scheme:
    """If there is a `prior`, adds the period's events and changes of rules."""
    if scheme.prior is None:
        return scheme
    maker = HistoryMaker(scheme, scheme.prior, sources, by_id=not scheme.given_census.numbered)
    return replace(scheme, history=maker.history())


def _rolled_through_events(scheme: Scheme, log: Log) -> Scheme:
    """Rolls an older census forward again, now that the period's events are known.

    The opening position then expects the benefits that this roll-forward pays.
    """
    if not (scheme.roll and scheme.prior and scheme.history):
        return scheme
    history = scheme.history
    roll, approximations = rolled_through_events(scheme.roll, scheme.prior, history, scheme.spec, scheme.file, log)
    history = replace(
        history, opening=roll.opening(history.opening), approximations=(*history.approximations, *approximations)
    )
    prior = replace(scheme.prior, opening=roll.opening(scheme.prior.opening))
    return replace(_with_roll(scheme, roll), prior=prior, history=history)
