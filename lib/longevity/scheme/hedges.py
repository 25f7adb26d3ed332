"""Who each hedge in pack.yaml covers."""

from functools import partial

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
from longevity.scheme.member_ids import read_ids


def hedges_from(spec: PackSpec, file: PackFile, sources: Sources, census: Census) -> list[Hedge]:
    if not spec.hedges:
        return []
    log, hedges = Log(), []
    for place, hedge in enumerate(spec.hedges):
        try:
            rows = _covered(hedge, spec, sources, census)
        except InputError as error:
            log.errors.append(error.placed(file.where("hedges", place)))
            continue
        start = max(years_between(spec.valuation_date, hedge.start), 0) if hedge.start else 0.0
        hedges.append(
            Hedge(
                hedge.name,
                hedge.type,
                np.flatnonzero(rows),
                hedge.share,
                round(12 * start) / 12,
                hedge.fee,
                hedge.proposed,
                hedge.collateral_units,
            )
        )
    for extra in [[], *([hedge] for hedge in hedges if hedge.proposed)]:
        together = [hedge for hedge in hedges if not hedge.proposed] + extra
        if (over := over_hedged(together, len(census.members))).any():
            names = listing(repr(hedge.name) for hedge in together if over[hedge.rows].any())
            log.errors.append(
                Finding(
                    Kind.CONFLICT,
                    file.where("hedges"),
                    f"{names} together cover more than 100% of {census.rows(over)}. Lower a "
                    "`share`, or cover other members.",
                )
            )
            break
    if over_hedged(hedges, len(census.members)).any():
        sources.log.warnings.append(
            Finding.sentence(
                Kind.ASSUMED,
                "`hedges`",
                "The proposed hedges overlap, so they are shown as alternatives, with no figures net of them all.",
            )
        )
    if len({hedge.name for hedge in spec.hedges}) < len(spec.hedges):
        log.errors.append(
            Finding(Kind.CONFLICT, file.where("hedges"), "two hedges have the same name. Give each its own.")
        )
    log.stop_on_errors()
    return hedges


def _covered(hedge: HedgeSpec, spec: PackSpec, sources: Sources, census: Census) -> np.ndarray:
    """The rows that meet every condition given."""
    members = census.members
    rows = np.ones(len(members), bool)
    if hedge.members or hedge.members_file:
        listed = (
            sources.once(("ids", hedge.members_file), partial(read_ids, hedge.members_file, sources))
            if hedge.members_file
            else []
        )
        ids = list(dict.fromkeys(census.spelt([*(hedge.members or []), *listed])))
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
            sources.log.warnings.append(
                Finding(
                    Kind.ASSUMED,
                    hedge.name,
                    f"members named but no longer in the census ({absent:,}) are taken to have died or left.",
                )
            )
    if hedge.group:
        rows &= in_groups(members, hedge.group, "`hedges`", "the census")
    if hedge.status:
        rows &= np.isin(members.status, [STATUSES.index(status) for status in hedge.status])
    if not rows.any():
        raise InputError.sentence(Kind.INVALID, "`hedges`", "this hedge covers no member. Check who it names.")
    return rows
