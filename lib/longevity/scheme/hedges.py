"""Who each hedge in pack.yaml covers."""

import numpy as np

from longevity.core.risk.hedges import Hedge, over_hedged
from longevity.core.valuation.members import STATUSES
from longevity.dates import years_between
from longevity.errors import InputError, listing
from longevity.files import Log
from longevity.findings import Finding, Kind, from_cells
from longevity.inputs.census.groups import in_groups
from longevity.inputs.census.members import Census
from longevity.inputs.settings.packfile import PackFile
from longevity.inputs.settings.schema import HedgeSpec, PackSpec
from longevity.inputs.sources import Sources
from longevity.scheme.member_ids import named_ids


def hedges_from(spec: PackSpec, file: PackFile, sources: Sources, census: Census) -> list[Hedge]:
    """Each hedge, with the rows of the census that it covers. No member may be covered for more than 100%."""
    if not spec.hedges:
        return []
    log, hedges = Log(), []
    for place, given in enumerate(spec.hedges):
        try:
            rows = np.flatnonzero(_covered(given, spec, sources, census))
        except InputError as error:
            log.errors.append(error.placed(file.where("hedges", place)))
            continue
        months = round(12 * max(years_between(spec.valuation_date, given.start), 0)) if given.start else 0
        start, units = months / 12, given.collateral_units
        hedges.append(Hedge(given.name, given.type, rows, given.share, start, given.fee, given.proposed, units))
    in_force = [hedge for hedge in hedges if not hedge.proposed]
    for held in [in_force, *([*in_force, hedge] for hedge in hedges if hedge.proposed)]:
        if (over := over_hedged(held, len(census.members))).any():
            names = listing(repr(hedge.name) for hedge in held if over[hedge.rows].any())
            words = f"{names} together cover more than 100% of {census.rows(over)}."
            remedy = "Lower a `share`, or cover other members."
            log.error(Kind.CONFLICT, file.where("hedges"), f"{words} {remedy}")
            break
    if over_hedged(hedges, len(census.members)).any():
        words = "The proposed hedges overlap, so they are shown as alternatives, with no figures net of them all."
        sources.log.warnings.append(Finding.sentence(Kind.ASSUMED, "`hedges`", words))
    if len({hedge.name for hedge in spec.hedges}) < len(spec.hedges):
        words = "two hedges have the same name. Give each a name of its own."
        log.error(Kind.CONFLICT, file.where("hedges"), words)
    log.stop_on_errors()
    return hedges


def _covered(hedge: HedgeSpec, spec: PackSpec, sources: Sources, census: Census) -> np.ndarray:
    """The rows that meet every condition given."""
    members = census.members
    rows = np.ones(len(members), bool)
    if hedge.members or hedge.members_file:
        ids = list(dict.fromkeys(census.spelt(named_ids(hedge, sources))))
        rows = census.among(ids)
        sources.log.warnings += census.unreliable_ids(f"the hedge '{hedge.name}'")
        if absent := len(ids) - int(rows.sum()):
            if spec.prior is None:
                found = set(census.ids.filter(rows).to_pylist())
                raise InputError.sentence(
                    Kind.CONFLICT,
                    "`hedges`",
                    f"some ids are not in the census ({from_cells(listing(repr(i) for i in ids if i not in found))}). "
                    "Correct or remove them.",
                )
            words = f"members named but no longer in the census ({absent:,}) are taken to have died or left."
            sources.log.warn(Kind.ASSUMED, hedge.name, words)
    if hedge.group:
        rows &= in_groups(members, hedge.group, "`hedges`", "the census")
    if hedge.status:
        rows &= np.isin(members.status, [STATUSES.index(status) for status in hedge.status])
    if not rows.any():
        raise InputError.sentence(Kind.INVALID, "`hedges`", "this hedge covers no member. Check who it names.")
    return rows
