"""The liability split by tranche, or by any column of the census."""

import numpy as np
import pandas as pd

from longevity.core.mortality.population import SEXES
from longevity.core.risk.le01 import BasisPoints, with_total
from longevity.core.valuation.members import ACTIVE, STATUSES
from longevity.errors import InputError, listing
from longevity.files import Log
from longevity.findings import Kind
from longevity.inputs.sources import Sources
from longevity.inputs.tabular.matching import matching
from longevity.scheme.scheme import Scheme
from longevity.study.membership import FEWEST

BLANK = "(blank)"


def split_by(scheme: Scheme, points: BasisPoints, name: str) -> pd.DataFrame:
    """The columns of `by_status`, with a row for each tranche or for each value in a column, and then the total."""
    members = scheme.members
    coded = {
        "status": (members.status, STATUSES),
        "sex": (members.sex, SEXES),
        "group": (members.group, members.groups),
    }
    choices = list(dict.fromkeys(["tranche", *coded, *(name for each in scheme.given_census.columns for name in each)]))
    found = matching(str(name), choices)
    if not found:
        words = f"There is no column '{name}'. Choose {listing(choices, 200, last='or')}."
        raise InputError.sentence(Kind.INVALID, "`by`", words)
    if found[0] == "tranche":
        parts = points.by_tranche
    else:
        if found[0] in coded:
            labels = pd.Categorical.from_codes(*coded[found[0]])
        else:
            labels = _in_order(_census_column(scheme, str(name)))
        parts = points.by_member.groupby(labels, observed=True).sum()
    parts = parts.set_axis([{"": BLANK, "total": f"total ({found[0]})"}.get(label, label) for label in parts.index])
    return with_total(parts).rename_axis(found[0])


def _census_column(scheme: Scheme, name: str) -> np.ndarray:
    """(row,): each valued row's cell, as text. A file that lacks the column gives blanks.

    The census's cells are not kept in memory, so its files are read again. A rolled-forward row has its member's cell.
    """
    census, sources, cells = scheme.given_census, Sources(scheme.file), []
    for spec, read, columns in zip(scheme.spec.members, census.sheets, census.columns, strict=True):
        places = {columns[header] for header in matching(name, columns)}
        if len(places) > 1:
            words = f"'{name}' could be the column {listing(matching(name, columns), last='or')}. Give its exact name."
            raise InputError.at(Kind.AMBIGUOUS, read.label, words)
        if not places:
            cells.append(np.full(len(read), "", object))
            continue
        log = Log()
        sheet = sources.sheet(spec, log)
        if not log.checksums.items() <= scheme.provenance.checksums.items():
            raise InputError.at(Kind.STALE, read.label, "it has changed since the study was loaded. Load it again.")
        column = sheet.columns[places.pop()].take(np.searchsorted(sheet.numbers, read.numbers))
        cells.append(column.to_numpy(zero_copy_only=False))
    return np.concatenate(cells)[scheme.roll.rolled.source if scheme.roll else slice(None)]


def _in_order(cells: np.ndarray) -> pd.Categorical:
    """The cells, with their values in order: numbers by size, then words, then any blank."""
    labels = pd.DataFrame({"text": pd.unique(cells)})
    labels = labels.assign(blank=labels["text"] == "", number=pd.to_numeric(labels["text"], errors="coerce"))
    return pd.Categorical(cells, labels.sort_values(["blank", "number", "text"])["text"])


def disclosed_tranches(scheme: Scheme, points: BasisPoints) -> dict[str, float]:
    """The liability by tranche, for the pack and results.json. It is empty if there would be only one figure.

    A tranche that only one or two people have would give away their pensions. Such tranches are shown as one, together
    with the next smallest if they need it to reach three people.
    """
    if len(scheme.benefits.tranches) + len(scheme.benefits.lump_sums) < 2:
        return {}
    values = points.by_tranche["liability"]
    held, count = _holders(scheme), scheme.census.count
    lives = np.array([count[rows].sum() for rows in held])
    together: list[int] = []
    for place in np.argsort(lives, kind="stable"):
        too_few = lives[place] < FEWEST or (together and count[held[together].any(axis=0)].sum() < FEWEST)
        if too_few and values.iloc[place] and not scheme.inferred:
            together.append(int(place))
    shown = {name: value for place, (name, value) in enumerate(values.items()) if value and place not in together}
    if together:
        joined = values.iloc[sorted(together)]
        shown[listing(joined.index, len(joined))] = joined.sum()
    return shown if len(shown) > 1 else {}


def _holders(scheme: Scheme) -> np.ndarray:
    """(tranche or lump sum, census row): whether the member has any of it."""
    members = scheme.members
    earning = (members.status == ACTIVE) & (members.salary > 0)
    held = np.array([*(members.pension != 0), *(earning & members.among(b.groups) for b in scheme.benefits.lump_sums)])
    if scheme.roll is None:
        return held
    return np.array([np.bincount(scheme.roll.rolled.source, rows, len(scheme.census)) > 0 for rows in held])
