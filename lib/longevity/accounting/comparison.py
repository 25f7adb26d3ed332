"""The changes since last year, found by comparing what each member is entitled to."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from longevity.accounting import edits
from longevity.accounting.accrual_change import AccrualComparison
from longevity.accounting.change import BenefitChange
from longevity.accounting.combining import ACCRUAL, DATES, Copy, combine_variants, copying, copying_lump_sum
from longevity.accounting.edits import Edit
from longevity.accounting.entitlements import STATED_TERMS, StatedTerm, TermComparison
from longevity.accounting.pensions import ratio, separate_pensions, totals_by_status, tranche_index
from longevity.accounting.prior_census import OpeningWithCensus
from longevity.accounting.tranche_matching import NEW
from longevity.accounting.two_years import SexAndGroup, TwoYears, kinds_of
from longevity.core.valuation.benefits import Benefits, Growth, LumpSum, Tranche
from longevity.findings import ADVICE

SAY_ORIGIN = f"{ADVICE}Say where it came from under `accounts.tranche_origins`."
# The key in pack.yaml of each field that has another name there.
KEYS = {
    "frequency": "payments",
    "in_advance": "payments",
    "spouse_fraction": "spouse.fraction",
    "spouse_before": "spouse.fraction_before_retirement",
    "commutation_factor": "commutation.factor",
    "commutation_factors": "commutation.factor",
    "averaging": "final_salary_years",
}
# Fields that hold dates and history, or that are compared in another way. Every other field is a plain rule.
OF_SCHEME = {"tranches", "lump_sums", "next_pay_rise", "variants"}.union(*(term.of_scheme for term in STATED_TERMS))
OF_TRANCHE = {"name", "part_of", "final_salary", *DATES, *ACCRUAL}.union(*(term.of_tranche for term in STATED_TERMS))

Difference = tuple[BenefitChange, bool]  # and whether it alters anyone's entitlement


@dataclass(frozen=True, eq=False)
class BenefitComparison(TwoYears):
    """Finds the differences between last year's benefits and this year's, and decides which of them are real.

    A difference is real if it alters some member's entitlement. A new name for a tranche is not real, and nor is a
    retirement age that has only moved from the census to pack.yaml. The real differences are the `changes`. The others
    are written into `opening`, where they alter no value.

    Making all the `changes` to `opening` gives this year's rules, apart from their dates.
    """

    @cached_property
    def opening(self) -> OpeningWithCensus:
        """Last year's members, rules and assumptions, written in the same way as this year's and at the same value.

        The tranches are this year's, followed by any that a change removes. The dates are counted from last year.
        """
        members = self.members_then
        benefits, rows = self.then.benefits, np.arange(len(members))
        for change, real in self._differences:
            if not real:
                members, benefits = change.apply(members, benefits, rows)
        return self.then.with_members(members, benefits)

    @cached_property
    def changes(self) -> list[BenefitChange]:
        """The differences that alter someone's entitlement, in the order in which they are taken to have been made."""
        return [change for change, real in self._differences if real]

    @cached_property
    def restatements(self) -> list[BenefitChange]:
        """The settings that differ and yet alter no one's entitlement. `opening` already has them."""
        return [replace(change, edits=()) for change, real in self._differences if not real]

    @cached_property
    def _accrual(self) -> AccrualComparison:
        return AccrualComparison(self)

    @cached_property
    def _differences(self) -> list[Difference]:
        found = [*self._accrual.differences(), *self._of_scheme(), *self._of_lump_sums()]
        for term in STATED_TERMS:
            found += self._of_term(term)
        for code, tranche in enumerate(self.benefits.tranches):
            is_new = self.tranches.sources[tranche.name] == NEW
            found += self._added(code, tranche) if is_new else self._of_tranche(code, tranche)
        return [*found, *self._removed()]

    def _of_rule(self, key: str, copy: Copy, code: int | None = None) -> Iterator[Difference]:
        """The difference in a rule that the census cannot state. It is real if any member's sex and group have it."""
        if not self.differs(copy):
            return
        kinds = self.kinds(code)
        reached = [kind for kind, old, new in self.rules(kinds) if copy(old, new) != old]
        change = _change(key, (self.edit(copy),), reached, kinds)
        if key.endswith("retirement_factors") and not self.then.assumptions.demographic.retirement_rates:
            # Factors for early and late retirement come with the assumption that anyone retires then.
            change = replace(change, kind="assumption", line="demographic")
        yield change, bool(reached)

    def _of_scheme(self) -> Iterator[Difference]:
        """The differences in rules that belong to no one tranche, such as the commutation factor."""
        by_key = dict[str, list[str]]()
        for name in [each.name for each in fields(Benefits) if each.name not in OF_SCHEME]:
            by_key.setdefault(KEYS.get(name, name), []).append(name)
        had_factor = any(rules.commutation_factor or rules.commutation_factors for rules in self.then.benefits.every)
        for key, names in by_key.items():
            for change, real in self._of_rule(key, copying(scheme=names)):
                if key == "commutation.factor" and not had_factor:  # no one was assumed to commute
                    yield change, False
                else:
                    yield replace(change, kind="assumption") if key == "payments" else change, real

    def _of_lump_sums(self) -> Iterator[Difference]:
        """The differences in the lump sums.

        A lump sum that affects no one may be the old name of one that has changed, so it goes with the first real
        change.
        """
        before, after = (
            {each.name for rules in year.every for each in rules.lump_sums} for year in (self.then.benefits, self.now)
        )
        kinds, real, no_effect = self.kinds(), list[BenefitChange](), list[BenefitChange]()
        for name in sorted(before | after):
            if not self.differs(copy := copying_lump_sum(name)):
                continue
            reached = [kind for kind, old, new in self.rules(kinds) if _lump_sum_differs(name, old, new, kind)]
            verb = "Start" if name not in before else "End" if name not in after else "Change"
            change = _change(f"lump_sums.{name}", (self.edit(copy),), reached, kinds)
            (real if reached else no_effect).append(replace(change, name=f"{verb} of the lump sum {name}"))
        if real:
            renamings = [edit for change in no_effect for edit in change.edits]
            yield from _first_carrying(real, renamings, [change.key for change in no_effect])
        else:
            yield from ((change, False) for change in no_effect)

    def _of_term(self, term: StatedTerm) -> Iterator[Difference]:
        """The differences in a term that either the settings or the census may state, such as the retirement age.

        Each key that alters someone's term is a change, and the keys that alter nothing go with the first of those.
        Terms that differ only in the census make one further change.
        """
        names = [tranche.name for tranche in self.benefits.tranches]
        keys = {
            f"tranches.{name}.{field}": (copying(tranches=[field], only=name), code)
            for code, name in enumerate(names)
            for field in term.of_tranche
        }
        keys |= {KEYS.get(field, field): (copying(scheme=[field]), -1) for field in term.of_scheme}
        keys = {key: pair for key, pair in keys.items() if self.differs(pair[0])}
        if not keys and not (self.exact and self._states(term)):
            return
        after = self.then.benefits
        for copy, _ in keys.values():
            after = combine_variants(after, self.now, copy)
        census, members, shared = self.then.census if self.exact else None, self.members_now, list[Edit]()
        if census is None and term.name == "retirement_age":
            shared.append(edits.RepeatedAges())
            members, _ = shared[0].apply(members, after, np.zeros(0))
        compared = TermComparison(term, census, members, len(names), self.then.benefits, after)
        if census:
            shared.append(compared.with_rules)
        line = "demographic" if term.name == "retirement_age" else "financial"

        unclaimed, real, no_effect = compared.by_rule.copy(), list[BenefitChange](), list[str]()
        for key, (copy, code) in keys.items():
            cells = unclaimed & ((code < 0) | (np.arange(len(unclaimed))[:, None] == code))
            if not cells.any():
                no_effect.append(key)
                continue
            unclaimed &= ~cells
            reached = kinds_of(compared.members, cells.any(axis=0))
            change = _change(key, (self.edit(copy),), sorted(reached), self.kinds(), line=line)
            if term.name == "retirement_age":
                old_age, new_age = compared.old[cells][0], compared.new[cells][0]
                change = replace(change, name=f"{change.name} from {old_age:g} to {new_age:g}")
            real.append(change)
        moved = tuple(self.edit(keys[key][0]) for key in no_effect)
        if real:
            yield from _first_carrying(real, [*moved, *shared], no_effect)
        else:
            key = no_effect[0] if no_effect else term.name
            restated = BenefitChange(
                key, f"Change of {_words(key)}", (*moved, *(shared if census else ())), tuple(no_effect)
            )
            rates = any(each.retirement_rates for each in self.then.assumptions.demographic.every)
            if rates and "retirement_age" in no_effect:  # the rates of retirement are read against the scheme's age
                yield replace(restated, kind="assumption", line=line, confirmed=True), True
            else:
                yield restated, False
        if compared.in_census.any():
            yield _change_in_census(compared, line), True

    def _states(self, term: StatedTerm) -> bool:
        """Whether either year's census states a term for anyone."""
        columns = (getattr(members, name) for members in (self.members_then, self.members) for name in term.of_census)
        return any((~np.isnan(column) & (column != 1)).any() for column in columns)

    def _of_tranche(self, code: int, tranche: Tranche) -> Iterator[Difference]:
        """The differences in one tranche that both years have. A new margin on an index is classed as an assumption."""
        key, was = f"tranches.{tranche.name}", self.then.benefits.tranches[code]
        source = self.tranches.sources[tranche.name]
        reading = ""
        if source != tranche.name:
            yield BenefitChange(key, f"New name {tranche.name}"), False
            if tranche.name not in self.origins:
                reading = f"It is taken to hold pension that was in {source}. {SAY_ORIGIN}"
        if was.part_of != tranche.part_of:
            edit = edits.Recount(self.edit(copying(tranches=["part_of"], only=tranche.name)))
            name, note = f"Change of {_words(key + '.part_of')}", "The census's columns now mean something else."
            yield BenefitChange(f"{key}.part_of", name, (edit,), kind="correction", reading=note), True
        for name in [each.name for each in fields(Tranche) if each.name not in OF_TRANCHE]:
            copy = copying(tranches=[name, "final_salary"] if name == "in_service" else [name], only=tranche.name)
            for change, real in self._of_rule(f"{key}.{name}", copy, code):
                rules = self.rules(self.kinds(code))
                both_years = [(old.tranches[code], new.tranches[code]) for _, old, new in rules]
                pairs = [(getattr(old, name), getattr(new, name)) for old, new in both_years]
                if all(_only_margin_differs(old, new) for old, new in pairs if old != new):
                    change = replace(change, kind="assumption")
                yield replace(change, reading=reading), real

    def _added(self, code: int, tranche: Tranche) -> Iterator[Difference]:
        """The grant of a new tranche, if members have more in it than the period's service can have earned.

        The grant is recorded as a share of each member's other pension, so that it can be made at any date. A member
        who has since gone is given the average share for that status.
        """
        granted = self.tranches.granted(tranche.name)
        if not granted.any():
            return
        members, pension = self.members, separate_pensions(self.members, self.benefits)
        amount = pension[code] * granted
        base = pension.sum(axis=0) - pension[code] + amount * bool(tranche.part_of)
        amounts, bases = totals_by_status(np.array([amount, base]), members)
        usual = np.where(bases == 0, ratio(amounts.sum(), bases.sum()), ratio(amounts, bases))
        share, flat = np.zeros(0), np.zeros(0)
        if census := self.census:
            share = census.by_prior_row(ratio(amount, base), otherwise=usual[census.members.status])
            flat = census.by_prior_row(amount * (base == 0), otherwise=0.0)
        grant = edits.Grant(tranche.name, tranche.part_of, share, flat, usual, self.last.years)
        if tranche.part_of:
            reading = f"It is taken to have been part of {tranche.part_of}."
        else:
            reading = "" if tranche.name in self.origins else f"It is taken to be new pension. {SAY_ORIGIN}"
        yield BenefitChange(f"tranches.{tranche.name}", f"New tranche {tranche.name}", (grant,), reading=reading), True

    def _removed(self) -> Iterator[Difference]:
        """The removal of each of last year's tranches that has gone.

        A GMP is removed before the tranche that holds it.
        """
        then, match = self.then.benefits, self.tranches
        for old in sorted(match.removed, key=lambda name: not match.old[name].part_of):
            name, into = match.name_if_removed(old), match.destination(old)
            code, share = tranche_index(then, name), np.zeros(0)
            if self.then.members is not None:
                pension = separate_pensions(self.then.members, then)
                share = ratio(pension[code], pension[: len(self.benefits.tranches)].sum(axis=0))
            change = BenefitChange(
                f"tranches.{old}", f"Removal of the tranche {old}", (edits.Removal(name, into, then, share),)
            )
            if self.census and not self.kinds(code):
                yield change, False
            elif into is None:
                yield replace(change, reading="It is taken to have ended, since members' pensions have fallen."), True
            elif self.is_like(name, into) and not (then.tranches[code].is_open and self._accrual.is_real):
                yield change, False
            else:
                yield replace(change, kind="correction", reading=f"Its pension is taken to be within {into}."), True


def _change(
    key: str, made_of: tuple[Edit, ...], reached: list[SexAndGroup], kinds: list[SexAndGroup], **more: Any
) -> BenefitChange:
    """The change to one key. If it affects only some members, its name and aliases give their sex or group.

    reached: the sexes and groups that it affects, out of all the `kinds`.
    """
    sexes, groups = (sorted({kind[part] for kind in reached}) for part in (0, 1))
    aliases = [f"groups.{group}.{key}.{sex}" for sex, group in reached if len(reached) < len(kinds)]
    name = f"Change of {_words(key)}"
    if len(sexes) == 1 and any(sex not in sexes and group in groups for sex, group in kinds):
        name += " for men" if sexes == ["male"] else " for women"
    if all(groups) and groups and any(group not in groups and sex in sexes for sex, group in kinds):
        name += f" in {', '.join(groups)}"
    return BenefitChange(key, name, made_of, tuple(aliases), **more)


def _first_carrying(real: list[BenefitChange], further: list[Edit], keys: list[str]) -> list[Difference]:
    """Real changes, of which the first also makes the `further` edits, and can be named by their `keys`."""
    first, *others = real
    first = replace(first, edits=(*first.edits, *further), aliases=(*first.aliases, *keys))
    return [(change, True) for change in (first, *others)]


def _change_in_census(compared: TermComparison, line: str) -> BenefitChange:
    """A change that only the census shows. It is a correction, and so experience, until the user classes it."""
    term, count = compared.term.name, int(compared.in_census.sum())
    reading = f"Only the census shows it, in {count:,} {'row' if count == 1 else 'rows'} whose status is the same."
    name, alias = f"Change of {_words(term)} in the census", KEYS.get(term, term)
    return BenefitChange(f"members.{term}", name, (compared.alone,), (alias,), "correction", line, reading=reading)


def _lump_sum_differs(name: str, old: Benefits, new: Benefits, kind: SexAndGroup) -> bool:
    """Whether a lump sum has changed for one sex and group. It has not if they have its terms under another name."""
    was, now = _lump_sums(old, kind), _lump_sums(new, kind)
    if was.get(name) == now.get(name):
        return False
    versions = [year[name] for year in (was, now) if name in year]
    return any(list(was.values()).count(terms) != list(now.values()).count(terms) for terms in versions)


def _lump_sums(rules: Benefits, kind: SexAndGroup) -> dict[str, LumpSum]:
    """The terms of each lump sum that one group has, with the name and the list of groups made blank."""
    covering = [each for each in rules.lump_sums if not each.groups or kind[1] in each.groups]
    return {each.name: replace(each, name="", groups=()) for each in covering}


def _only_margin_differs(old: object, new: object) -> bool:
    """Whether two rules of growth follow the same index, with the same floor and cap, and differ only in margin."""
    return isinstance(old, Growth) and isinstance(new, Growth) and old.linked and replace(old, rate=new.rate) == new


def _words(key: str) -> str:
    """A key as the pack names it.

    >>> _words("tranches.post97.until_age"), _words("spouse.fraction")
    ('until age in post97', 'spouse fraction')
    """
    if key.startswith("tranches."):
        tranche, _, rule = key.removeprefix("tranches.").rpartition(".")
        return f"{rule.replace('in_service', 'growth_in_service').replace('_', ' ')} in {tranche}"
    return key.replace(".", " ").replace("_", " ")
