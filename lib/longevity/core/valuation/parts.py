"""A member's benefits as parts, each an amount with one date on which it begins and one on which it stops.

Every benefit is a sum of such parts, which keeps the engine linear:

    retirement rates      a part for each age at which the member may retire, and one for leaving before then
    a spouse's pension    the fraction after retirement, plus the difference if the member dies before it
    a lump sum            the salary, for each age at which the member may retire
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from longevity.core.mortality.basis import YEARS
from longevity.core.valuation.assumptions import Life
from longevity.core.valuation.benefits import LumpSum, Tranche
from longevity.core.valuation.cells import LEAVERS, NEVER, STAYERS, WHOLE
from longevity.core.valuation.members import ACTIVE, DEFERRED, compact
from longevity.core.valuation.streams import Category, Stream
from longevity.core.valuation.terms import Terms, TrancheTerms

SHORT = 8  # years
HEADROOMS = 0.01 * 1.025 ** np.arange(500)  # the grid of a lump sum's cap over the salary


@dataclass(frozen=True, eq=False)
class Part:
    """One part of a benefit, for each of some members: an amount with one starting date. Arrays are (row,).

    `whole` and `exact` are the fields of the cells that it will be pooled in, as `cells.spread` takes them.
    """

    rows: np.ndarray  # among the members given
    amount: np.ndarray
    whole: dict[str, np.ndarray | int]
    exact: dict[str, np.ndarray]

    def where(self, chosen: np.ndarray) -> "Part":
        """The part for only the chosen rows."""
        if chosen.all():
            return self
        whole = {name: values[chosen] if np.ndim(values) else values for name, values in self.whole.items()}  # type: ignore[index]
        exact = {name: values[chosen] for name, values in self.exact.items()}
        return Part(self.rows[chosen], self.amount[chosen], whole, exact)

    def finer(self) -> "Part":
        """The same part, with short service and the time since leaving measured in quarters of a year.

        The value bends too sharply there for interpolation between whole years.
        """
        if "since" not in self.exact:
            return self
        since = self.exact["since"]
        short = (since < SHORT) | (self.whole["status"] == DEFERRED)
        return replace(self, exact=self.exact | {"since": since * ~short, "quarters": 4 * since * short})


@dataclass(frozen=True, eq=False)
class ServiceOutcome:
    """One way in which some members' service ends. Arrays are (row,)."""

    rows: np.ndarray
    role: int
    weight: np.ndarray | float  # its chance, before any withdrawal
    age: np.ndarray  # of retirement


class BenefitSplitter:
    """Splits the benefits of some members, who are all of one category, into parts.

    streams: the category's, each by its number in the pool.
    earned: if given, a (tranche, row) year's accrual, which is split in place of the pensions. It is earned for a year,
    or until retirement if that is sooner.
    """

    def __init__(
        self,
        terms: Terms,
        category: Category,
        lives: Sequence[Life],
        streams: Mapping[int, Stream],
        earned: np.ndarray | None = None,
    ) -> None:
        self.terms, self.category, self.lives, self.streams, self.earned = terms, category, lives, streams, earned
        self.members, self.benefits, self.demographic = terms.members, category.benefits, category.demographic
        self.age, self.life = snapped(self.members.age), self.members.life(lives)
        self.waiting, self.active = self.members.status >= DEFERRED, self.members.status == ACTIVE

    def own(self) -> Iterator[Part]:
        """The parts of the members' own pensions and lump sums."""
        for line, _, part in self.pensions():
            rows = part.rows
            if compact(line.guarantee).any():
                part.whole["guaranteed"] = self._payments_in(_at(line.guarantee, rows))
            if self.demographic.commutes and (commuted := _at(self.waiting & line.for_life, rows)).any():
                part.whole["commuted"] = commuted
                if self.benefits.commutation_factors:
                    part.exact["starting_age"] = part.exact["term"] * commuted
            yield part.finer()
        for number, stream in self.streams.items():
            if isinstance(stream.rules, LumpSum):
                yield from self._lump_sums(number, stream.rules)

    def spouses(self) -> Iterator[Part]:
        """The parts of the spouses' pensions, times the spouse's fraction and the chance that there is a spouse."""
        if not self.terms.may_have_spouse:
            return
        spouses = self.terms.spouses(self.demographic, self.lives)
        ages = {"spouse_age": np.clip(snapped(spouses.age), 0, YEARS - 1)}
        if self.demographic.married_at_retirement:
            ages["married_age"] = snapped(spouses.married_age)
        for line, outcome, part in self.pensions(for_spouses=True):
            rows = part.rows
            after, before = compact(line.spouse_fraction), compact(line.spouse_before)
            for early, fraction in enumerate([after, before - after]):
                if not fraction.any():
                    continue
                share = _at(fraction * spouses.married, rows)
                whole = dict(part.whole, spouse_life=_at(spouses.life, rows), early=early)
                exact = part.exact | {name: _at(values, rows) for name, values in ages.items()}
                if early:
                    exact["retires"] = outcome.age
                yield Part(rows, part.amount * share, whole, exact).where(share != 0)

    def outcomes(self, rows: np.ndarray, normal: np.ndarray, leavers: bool) -> Iterator[ServiceOutcome]:
        """The ways in which some members may reach a pension that is due at the (row,) `normal` age.

        With retirement rates, an active member has an outcome for each age, and another as a leaver if `leavers`.
        """
        age, rates = self.age, self.demographic.retirement_rates
        plain = rows[~self.active[rows]] if rates else rows
        if len(plain):
            yield ServiceOutcome(plain, WHOLE, 1.0, _at(np.fmax(normal * self.waiting, age), plain))
        if len(plain) == len(rows):
            return
        rows = rows[self.active[rows]]
        age, last = age[rows], snapped(self.terms.last_retirement_age[rows])
        if rates[-1][0] >= (self.category.age_of_rates or 0):
            last = np.maximum(last, snapped(np.array(rates[-1][0])))
        not_retired = self.demographic.not_retired(age)
        last = np.where(not_retired > 0, np.maximum(last, age), age)
        remaining = np.ones(len(rows))
        for listed, rate in rates:
            at = np.full(len(rows), snapped(np.array(listed)))
            chance = remaining * rate * ((age <= at) & (at < last))
            remaining = remaining - chance
            if (some := chance > 0).any():
                yield ServiceOutcome(rows[some], STAYERS, chance[some], at[some])
        yield ServiceOutcome(rows, STAYERS, remaining, last)
        if leavers and (some := (not_retired > 0) & (normal[rows] > age)).any():
            # The payments allow for retirements from the youngest age, so take out those at ages already passed.
            yield ServiceOutcome(rows[some], LEAVERS, 1 / not_retired[some], normal[rows][some])

    def factor(self, tranche: Tranche, age: np.ndarray, normal: np.ndarray) -> np.ndarray:
        """The factor for early or late retirement, on a pension that begins at `age` and is due at `normal`."""
        return self.benefits.retirement_factor(tranche, age, normal, self.category.age_of_factors)

    def pensions(self, for_spouses: bool = False) -> Iterator[tuple[TrancheTerms, ServiceOutcome, Part]]:
        """Each stream's part in each outcome, with the terms and the outcome that it comes from."""
        earning = self.earned is not None
        pensions = self.members.pension if self.earned is None else self.earned
        if for_spouses and any((compact(multiple) != 1).any() for multiple in self.members.before_commuting):
            pensions = pensions * self.members.before_commuting
        for number, stream in self.streams.items():
            tranche = stream.rules
            if isinstance(tranche, LumpSum):
                continue
            line = stream.terms(self.terms, pensions, earning)
            if not compact(line.pension).any():
                continue
            amount = line.pension * self.members.count * (1 + tranche.loading + self.benefits.loading)
            normal, first = snapped(line.retirement_age), snapped(line.from_age)
            for outcome in self.outcomes(np.flatnonzero(amount != 0), normal, self.demographic.anyone_leaves):
                held, due, begins = (_at(values, outcome.rows) for values in (amount, normal, first))
                part = self._part(number, outcome, held, due, begins, self.benefits.vesting)
                yield line, outcome, self._pension(tranche, line, part, outcome, due)

    def _part(
        self,
        stream: int,
        outcome: ServiceOutcome,
        amount: np.ndarray,
        normal: np.ndarray,
        first: np.ndarray,
        vesting: float,
    ) -> Part:
        """What pensions and lump sums have in common. `first` is the age before which nothing is paid."""
        rows = outcome.rows
        age, active, begins = _at(self.age, rows), _at(self.active, rows), np.fmax(outcome.age, first)
        whole: dict[str, np.ndarray | int] = {"stream": stream, "role": outcome.role}
        whole |= {"status": _at(self.members.status, rows), "life": _at(self.life, rows)}
        exact = {"age": age, "term": begins}
        if self.demographic.anyone_leaves:
            until = np.maximum(np.minimum(outcome.age, normal), age)
            if (stops := active & (until < begins)).any():
                exact["leaving"] = np.where(stops, until, age + NEVER)
        if vesting and self.demographic.exits_at_year_end:
            lacking = vesting - np.nan_to_num(self.members.service[rows])
            whole["vests"] = np.maximum(np.ceil(lacking - 1e-9), 0) * active
        if self.benefits.next_pay_rise is not None:
            whole["steps"] = np.maximum(np.ceil(outcome.age - age - self.benefits.next_pay_rise - 1e-6), 0) * active
        return Part(rows, amount * outcome.weight, whole, exact)

    def _pension(
        self, tranche: Tranche, line: TrancheTerms, part: Part, outcome: ServiceOutcome, normal: np.ndarray
    ) -> Part:
        rows, amount, whole, exact = part.rows, part.amount, dict(part.whole), dict(part.exact)
        age, begins, waiting = exact["age"], exact["term"], _at(self.waiting, rows)
        if self.earned is not None:
            amount = amount * np.clip(outcome.age - age, 0, 1)
        if tranche.retirement_factors or self.benefits.retirement_factors:
            adjusted = waiting & np.isnan(_at(line.from_age, rows))
            amount = amount * np.where(adjusted, self.factor(tranche, outcome.age, normal), 1)
        if tranche.in_service or self.benefits.averaging or outcome.role == LEAVERS:
            whole.pop("steps", None)  # only the rate of pay at retirement depends on them
        if tranche.in_service != tranche.revaluation and not np.isnan(compact(line.from_age)).all():
            exact["serving"] = np.where(_at(self.active, rows) & (outcome.age < begins), outcome.age, age + NEVER)
        if (delayed := ~waiting & (begins > age)).any():
            increases = np.floor(begins - age - tranche.first_increase + 1 + 1e-6)
            whole["steps"] = np.where(delayed, np.maximum(increases, 0), whole.get("steps", 0))
        if (since := self._since(tranche, rows)).any():
            exact["since"] = since
        if not compact(line.for_life).all():
            last = np.fmin(snapped(_at(line.until_age, rows)), begins + _at(line.term, rows))
            if not np.isnan(last).all():
                exact["ends"] = np.where(np.isnan(last), age + NEVER, np.maximum(last, age))
        return Part(rows, amount, whole, exact)

    def _payments_in(self, years: np.ndarray) -> np.ndarray:
        periods = years * self.benefits.frequency
        return np.ceil(periods - 1e-9) if self.benefits.in_advance else np.floor(periods + 1e-9)

    def _since(self, tranche: Tranche, rows: np.ndarray) -> np.ndarray:
        """Service, up to the longest that changes anything; or the years since leaving, if a cap runs from then."""
        longest, by_service = 0.0, self.demographic.withdrawal_by_service
        if self.demographic.anyone_leaves:
            longest = max(self.benefits.vesting, by_service[-1][0] + 1 if by_service else 0)
        if self.category.pay_by_service and tranche.in_service is None:
            longest = NEVER
        since = np.zeros(len(rows))
        if longest:
            since += np.minimum(np.nan_to_num(self.members.service[rows]), np.ceil(longest)) * self.active[rows]
        if tranche.past and tranche.revaluation.bounded:
            since += np.nan_to_num(self.members.left[rows]) * (self.members.status[rows] == DEFERRED)
        return snapped(since) if since.any() else since

    def _lump_sums(self, stream: int, benefit: LumpSum) -> Iterator[Part]:
        members = self.members
        rows = np.flatnonzero(self.active & members.among(benefit.groups) & (members.salary > 0))
        normal = snapped(self.terms.last_retirement_age)
        for outcome in self.outcomes(rows, normal, leavers=False):
            rows, salary = outcome.rows, members.salary[outcome.rows]
            amount = salary * members.count[rows] * (1 + self.benefits.loading)
            part = self._part(stream, outcome, amount, normal[rows], outcome.age, benefit.vesting)
            service = np.nan_to_num(members.service[rows])
            part.exact["since"] = snapped(service)
            if benefit.vesting:
                part.whole["unvested"] = service + outcome.age - self.age[rows] < benefit.vesting - 1e-6
            if benefit.cap is not None:
                # The value for 1 of salary is linear in the headroom, except where the cap begins to bite.
                part.exact["headroom"] = np.interp(benefit.cap / salary, HEADROOMS, np.arange(len(HEADROOMS)))
            yield part.finer()


def snapped(ages: np.ndarray) -> np.ndarray:
    """Ages rounded to about a second, so that those a whole number of years apart have exactly the same fraction."""
    return np.broadcast_to(np.rint(compact(ages) * 2.0**24) * 2.0**-24, ages.shape)


def _at(column: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """`column[rows]` for rising rows, with no copy if they are all of them."""
    return column if len(rows) == len(column) else column[rows]
