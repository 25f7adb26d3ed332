"""Matching last year's tranches with this year's, so that renaming or splitting one is not taken for an amendment."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import combinations, product

import numpy as np

from longevity.accounting.combining import ACCRUAL, DATES, combine_variants, fields_of, without_accrual
from longevity.accounting.pensions import (
    expected_pensions,
    more_than_earned,
    separate_pensions,
    totals_by_status,
    tranche_index,
    with_separate_pensions,
    with_tranches,
    yearly_accrual,
)
from longevity.accounting.prior_census import OpeningWithCensus
from longevity.core.valuation.benefits import Benefits, Growth, Tranche, earlier
from longevity.core.valuation.engine import Valuation
from longevity.core.valuation.members import ACTIVE, Members

NEW = "<granted>"  # as a tranche's origin. Users write "new", but that may also be the name of a tranche
MATERIAL = 0.05  # the share of all pensions above which a doubt about a tranche stops the run
SAMPLE = 2_000  # the most members whose pensions are traced from one year to the next


@dataclass(frozen=True, eq=False)
class TrancheMatch:
    """Finds which of last year's tranches held the pension of each of this year's.

    An origin that the user states is always taken. Otherwise a tranche with the same name is the same tranche, unless
    two names have clearly been swapped. New names are then paired with names that have gone. A tranche that is still
    unexplained was either split from an old one, if members' other pensions have fallen by as much, or was granted.

    The evidence is the likeness of the rules, and each member's pension compared with what last year's rules expected.
    This year's tranches that came from an old one are called its heirs.

    last: last year's position, with this year's groups and with every assumption that a valuation may need.
    origins: those that the user has stated, each as a name or as NEW.
    doubts: filled by `sources`. It has the large tranches that the evidence does not decide, and their possible
        origins.
    """

    last: OpeningWithCensus
    members: Members
    benefits: Benefits
    origins: Mapping[str, str]
    doubts: dict[str, list[str]] = field(default_factory=dict)

    @cached_property
    def old(self) -> dict[str, Tranche]:
        return {tranche.name: tranche for tranche in self.last.benefits.tranches}

    @cached_property
    def new(self) -> dict[str, Tranche]:
        return {tranche.name: tranche for tranche in self.benefits.tranches}

    @cached_property
    def sources(self) -> dict[str, str]:
        """For each of this year's tranches, the name of last year's, or NEW."""
        found = {name: name for name in self.new if name in self.old} | self._swapped() | dict(self.origins)
        found |= self._renamed(found)
        unknown = [name for name, tranche in self.new.items() if name not in found and not tranche.part_of]
        for name in unknown:
            found[name] = self._source_of(name, unknown, found)
        return {name: found.get(name, NEW) for name in self.new}

    @property
    def removed(self) -> list[str]:
        """Last year's tranches that have no heir."""
        return [name for name in self.old if name not in self.sources.values()]

    def destination(self, name: str) -> str | None:
        """The tranche that now holds the pension of one that was removed, or None if members have lost it."""
        if parent := self.old[name].part_of:
            return self._heir(parent)
        whole = [new for new, tranche in self.new.items() if not tranche.part_of and self.sources[new] != NEW]
        if not whole:
            return None
        if self._traced is not None:
            expected, actual = self._traced
            granted = [tranche_index(self.benefits, new) for new, old in self.sources.items() if old == NEW]
            shortfall = expected.sum() - actual.sum() + actual[granted].sum()
            at_stake = expected[[tranche_index(self.last.benefits, old) for old in self.removed]].sum()
            if shortfall > (at_stake / 2 if self._exact else 0.01 * expected.sum()):
                return None
        gains = {new: -self._shortfall(self.sources[new], self.sources) for new in whole}
        return max(whole, key=lambda new: (round(gains[new], 2), -rule_gap(self.old[name], self.new[new])))

    def _swapped(self) -> dict[str, str]:
        """Names that have been exchanged, which both the rules and the members' pensions show."""
        kept, found = [name for name in self.new if name in self.old], {}
        for new, old in product(kept, repeat=2):
            rules_fit = rule_gap(self.old[old], self.new[new]) < rule_gap(self.old[new], self.new[new])
            if rules_fit and self._pension_gap(old, new) < min(0.1, self._pension_gap(new, new) / 2):
                found[new] = old
        return found

    def _renamed(self, found: Mapping[str, str]) -> dict[str, str]:
        """New names are paired with those that have gone, the closest in pensions and in rules first."""
        fresh = [name for name in self.new if name not in found]
        gone = [name for name in self.old if name not in found.values()]
        gaps = {
            (new, old): round(10 * self._pension_gap(old, new)) + rule_gap(self.old[old], self.new[new])
            for new, old in product(fresh, gone)
        }
        pairs = dict[str, str]()
        while gaps:
            new, old = min(gaps, key=lambda pair: gaps[pair])
            rivals = [was for (now, was), gap in gaps.items() if now == new and gap == gaps[new, old]]
            if self._is_material(new) and any(rule_gap(self.old[old], self.old[was]) for was in rivals):
                self.doubts[new] = rivals
            pairs[new] = old
            gaps = {pair: gap for pair, gap in gaps.items() if pair[0] != new and pair[1] != old}
        return pairs

    def _source_of(self, name: str, unknown: list[str], found: Mapping[str, str]) -> str:
        """A tranche with no counterpart is new pension if members are better off by it, and was otherwise split off."""
        if not self.granted(name).any():
            return NEW
        sizes = dict.fromkeys(self.old, 0.0)
        for new, old in found.items():
            size = self.members.pension[tranche_index(self.benefits, new)] @ self.members.count
            sizes[old] = sizes.get(old, 0) + size

        def likelihood(old: str) -> tuple[float, bool, float]:
            """It is likeliest to be from the tranche that has lost most, then one with its rules, then the largest."""
            return round(self._shortfall(old, found), 2), not rule_gap(self.old[old], self.new[name]), sizes[old]

        likeliest = max(self.old, key=likelihood)
        if self._traced is not None:
            moved = self._share_moved(name, unknown)
        elif self._is_material(name):
            moved = self._share_in_last_years_value(unknown)
        else:
            moved = float(likeliest not in self.new and not rule_gap(self.old[likeliest], self.new[name]))
        if self._is_material(name) and 1 / 3 < moved < 2 / 3:
            self.doubts[name] = [likeliest, NEW]
        return likeliest if moved > 1 / 2 else NEW

    def granted(self, name: str) -> np.ndarray:
        """(row,): those with more in a new tranche than the period's service can have earned."""
        code = tranche_index(self.benefits, name)
        rows = more_than_earned(self.members, self.benefits, code, self.last.position.years)
        if self.new[name].is_open and (census := self.last.census):  # one who has left has no salary to judge by
            rows &= (self.members.status == ACTIVE) | (census.previous_status < ACTIVE)
        return rows

    def _is_material(self, name: str) -> bool:
        totals = self.members.pension @ self.members.count
        return bool(totals[tranche_index(self.benefits, name)] > MATERIAL * totals.sum())

    def _heir(self, old: str) -> str | None:
        """The main heir of an old tranche, which carries on its accrual and its GMP. An open tranche is preferred."""
        heirs = [name for name, source in self.sources.items() if source == old]
        return max(heirs, key=lambda name: (self.new[name].is_open, name in self.old), default=None)

    # The evidence

    @property
    def _exact(self) -> bool:
        """Whether last year's members are known in full, with their pensions by tranche."""
        return bool(self.last.census and self.last.census.exact)

    @cached_property
    def _past_service(self) -> np.ndarray:
        """(tranche, row): this year's pensions, less what the period's service has earned on this year's rules."""
        pension = separate_pensions(self.members, self.benefits)
        earned = self.last.position.years * yearly_accrual(self.members, self.benefits)
        return np.maximum(pension - earned, np.minimum(pension, 0))

    @cached_property
    def _traced(self) -> tuple[np.ndarray, np.ndarray] | None:
        """(tranche, row): pensions for past service as last year's rules expected them, and as they are.

        The rows are members with the same status in both years, and are weighted by their counts.
        """
        census = self.last.census
        if census is None:
            return None
        rows = np.flatnonzero(census.previous_status == self.members.status)
        if len(rows) == 0:
            return None
        rows = rows[:: 1 + len(rows) // SAMPLE]
        then, rules = census.members.take(census.place[rows]), self.last.benefits
        pension, _ = expected_pensions(then, rules, self.last.assumptions, self.last.position.years, accrual=0.0)
        weight = self.members.count[rows] * ~np.isnan(pension[0])
        return np.nan_to_num(pension) * weight, self._past_service[:, rows] * weight

    def _pension_gap(self, old: str, new: str) -> float:
        """How badly an old tranche's expected pensions fit a new one's. It is 0 for a perfect fit, and 1 if unknown."""
        if not self._exact or self._traced is None:
            return 1.0
        expected = self._traced[0][tranche_index(self.last.benefits, old)]
        actual = self._traced[1][tranche_index(self.benefits, new)]
        size = np.abs(expected).sum() + np.abs(actual).sum()
        return float(np.abs(expected - actual).sum() / size) if size else 0.0

    def _shortfall(self, old: str, found: Mapping[str, str]) -> float:
        """The amount by which an old tranche's heirs fall short of its expected pension, as a share of all pensions."""
        if not self._exact or self._traced is None or not self._traced[0].any():
            return 0.0
        expected, actual = self._traced
        heirs = [tranche_index(self.benefits, new) for new, source in found.items() if source == old]
        return float((expected[tranche_index(self.last.benefits, old)].sum() - actual[heirs].sum()) / expected.sum())

    def _share_moved(self, name: str, unknown: list[str]) -> float:
        """The share of an unexplained tranche that is matched by a fall in its members' other pensions.

        Of the other unexplained tranches, those that best fit each member's gain are first taken to be new pension.
        """
        assert self._traced is not None
        expected, actual = self._traced
        gain = actual.sum(axis=0) - expected.sum(axis=0)
        held = {each: actual[tranche_index(self.benefits, each)] for each in unknown}
        choices = [names for size in (0, 1, 2, len(unknown)) for names in combinations(unknown, size)]
        best = min(choices, key=lambda names: np.abs(gain - sum(held[each] for each in names)).sum())
        gain = gain - sum(held[each] for each in best if each != name)
        return float(1 - gain[held[name] > 0].sum() / held[name].sum()) if held[name].any() else 0.0

    def _share_in_last_years_value(self, unknown: list[str]) -> float:
        """The share of the unexplained tranches that was already in last year's obligation.

        It is used when there are no members to trace. Last year's obligation is rolled forward, and compared with the
        value of this year's members with and without those tranches.
        """
        position = self.last.position
        expected = (position.liability + position.service_cost) * (1 + position.interest)
        expected -= position.expected_benefits * (1 + position.interest_on_benefits)
        position = position.with_indices_of(self.benefits)
        assumed = self.last.assumptions.later(position.years)
        assumed = replace(assumed, financial=position.assumptions_at(assumed).financial)
        others = self.members.pension * np.array([[name not in unknown] for name in self.new])
        whole, rest = (
            Valuation.of(replace(self.members, pension=pension), position.rules_for(self.benefits), assumed).total
            for pension in (self.members.pension, others)
        )
        return (expected - rest) / (whole - rest) if whole > rest else 0.0

    # The result

    @cached_property
    def opening(self) -> OpeningWithCensus:
        """Last year's position, with this year's tranches in this year's order, followed by any that were removed."""
        new_then = earlier(self.benefits, self.benefits, self.last.position.years)
        benefits = combine_variants(
            self.last.benefits, new_then, lambda old, new: replace(old, tranches=tuple(self._tranches(old, new)))
        )
        if self.last.census is None:
            return self.last.with_members(None, benefits)
        then, origins = self.last.census.members, [*self.sources.values(), *self.removed]
        codes = [-1 if old == NEW else tranche_index(self.last.benefits, old) for old in origins]
        members = with_tranches(replace(then, pension=separate_pensions(then, self.last.benefits)), codes)
        pension = members.pension
        for old in self.old:
            if len(heirs := [code for code, origin in enumerate(origins) if origin == old]) > 1:
                pension[heirs] *= self._shares(heirs)
        return self.last.with_members(with_separate_pensions(pension, members, benefits), benefits)

    def _tranches(self, old: Benefits, new: Benefits) -> Iterator[Tranche]:
        """Last year's rules for each of this year's tranches, and then for each that was removed.

        A tranche that was granted has this year's rules, but no accrual until a change of rules opens it.
        """
        for tranche in new.tranches:
            source = self.sources[tranche.name]
            if source == NEW:
                yield without_accrual(tranche)
                continue
            was = self._under_new_parent(old.tranches[tranche_index(old, source)], tranche)
            if self._shares_accrual(tranche.name):
                was = replace(was, **fields_of(tranche, ACCRUAL))
            elif self._heir(source) != tranche.name:
                was = without_accrual(was)
            yield replace(was, name=tranche.name)
        for name in self.removed:
            was = old.tranches[tranche_index(old, name)]
            yield replace(self._under_new_parent(was, was), name=self.name_if_removed(name))

    def name_if_removed(self, name: str) -> str:
        """The name that a removed tranche has in `opening`, which no tranche of this year's may have."""
        return f"{name} (last year's)" if name in self.new else name

    def _under_new_parent(self, was: Tranche, now: Tranche) -> Tranche:
        """An old tranche, with its `part_of` changed to this year's name for the tranche that holds it."""
        if not was.part_of:
            return was
        if self.sources.get(now.part_of or "") == was.part_of:
            return replace(was, part_of=now.part_of)
        return replace(was, part_of=self._heir(was.part_of) or self.name_if_removed(was.part_of))

    def _shares_accrual(self, name: str) -> bool:
        """Whether an open tranche was split into several, in which each member earns just what they earned in it."""
        heirs = [code for code, old in enumerate(self.sources.values()) if old == self.sources[name]]
        if sum(self.benefits.tranches[code].is_open for code in heirs) < 2:
            return False
        old = self.last.benefits
        before = yearly_accrual(with_tranches(self.members, [-1] * len(old.tranches)), old)
        after = yearly_accrual(self.members, self.benefits)[heirs].sum(axis=0)
        return bool(np.allclose(before[tranche_index(old, self.sources[name])], after))

    def _shares(self, heirs: list[int]) -> np.ndarray:
        """(heir, last year's row): the shares in which a tranche was split.

        Those who have gone have their status's mean.
        """
        census = self.last.census
        assert census is not None
        held, known = np.abs(self._past_service[heirs]), np.flatnonzero(census.place >= 0)
        totals = totals_by_status(held, self.members)
        weights = (totals + 1e-9 * totals.sum(axis=1, keepdims=True) + 1e-30)[:, census.members.status]
        known = known[held[:, known].any(axis=0)]
        weights[:, census.place[known]] = held[:, known]
        return weights / weights.sum(axis=0)


def rule_gap(one: Tranche, other: Tranche) -> float:
    """The number of rules in which two tranches differ. A margin on an index counts for little, as it often moves."""
    gap = 0.0
    for name in [each.name for each in fields(Tranche) if each.name not in ("name", "final_salary", *DATES, *ACCRUAL)]:
        first, second = getattr(one, name), getattr(other, name)
        if name == "part_of":
            gap += 20 * (bool(first) != bool(second))
        elif isinstance(first, Growth) and isinstance(second, Growth):
            bounds = (first.linked != second.linked) + (first.floor != second.floor) + (first.cap != second.cap)
            gap += bounds + abs(first.rate - second.rate) + 0.1 * (first.index != second.index)
        else:
            gap += first != second
    return gap
