"""Model members whose expected payments reproduce given cash flows.

Cash flows are linear in the pension. With U[t, j] the payment in year t for 1 a year of model pension j, the pensions
x ≥ 0 minimise

    Σ over t of v^t (Σ over j of U[t, j] x[j] − flow[t])²  +  a very small penalty on roughness

Many sets of members give nearly the same flows, and the penalty chooses the smoothest. A model pension has a status,
a whole age and a kind, which is a sex and a tranche. The kinds' shares are found first, as if they were the same at
every age. Each age may then depart from them, at a small penalty.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd

from longevity.core.mortality.basis import YEARS
from longevity.core.mortality.population import SEXES
from longevity.core.valuation.assumptions import (
    DEPENDANTS,
    Assumptions,
)
from longevity.core.valuation.benefits import Benefits
from longevity.core.valuation.engine import Valuation
from longevity.core.valuation.members import (
    DEFERRED,
    DEPENDANT,
    PENSIONER,
    STATUS_BASES,
    STATUSES,
    TOTAL,
    Members,
    first_life,
)

YOUNGEST, OLDEST = 18, 105
EARLY_RETIREMENT = 10  # in flows not split by status, pensioners are at most this far below the retirement age
WEIGHTING_RATE = 0.03  # gives v. It is fixed, so that the ages found do not depend on the discount rate
SMOOTHING = 1e-4  # the weight on a step in pension from one age to the next
EVENNESS = 3e-4  # the weight on an age's departure from the kinds' shares
ROUNDS = 3  # of fitting each age, and then bringing the kinds' shares up to date
EVIDENCE = 3  # the weight on the log of the squared error, against a standard normal prior on the shares' log odds


@dataclass(frozen=True, eq=False)
class FlowBasis:
    """The benefits and assumptions on which some cash flows were projected.

    retirement_ages: (tranche, sex), with NaN where none is stated.
    """

    benefits: Benefits
    assumptions: Assumptions
    retirement_ages: np.ndarray

    def value(self, members: Members) -> Valuation:
        """Values members on this basis."""
        return Valuation.of(members, self.benefits, self.assumptions)

    def members(self, status: np.ndarray, sex: np.ndarray, age: np.ndarray, pension: np.ndarray) -> Members:
        """Model members. Their salaries are unknown, so they earn no more pension."""
        return self.retiring(
            Members.of(status.astype(np.int8), sex.astype(np.int8), age.astype(float), pension, salary=0.0)
        )

    def retiring(self, members: Members) -> Members:
        """The members, with this basis's retirement ages."""
        ages = np.nan_to_num(self.retirement_ages)
        return replace(members, retirement_ages=ages[:, members.sex])

    @property
    def has_spouses(self) -> bool:
        """Whether the rules of either sex give a spouse's pension."""
        rules = [self.benefits.for_members(sex, "") for sex in SEXES]
        return any(each.spouse_fraction or any(t.spouse_fraction for t in each.tranches) for each in rules)

    def ages(self, column: str) -> dict[int, range]:
        """The statuses that a column of flows may come from, each with the ages that the tables cover."""
        statuses = (PENSIONER, DEFERRED) if column == TOTAL else (STATUSES.index(column),)
        names = [STATUS_BASES[status] for status in statuses] + [DEPENDANTS] * self.has_spouses
        lives, demographic = list(self.assumptions.mortality.bases), self.assumptions.demographic
        used = {first_life(lives, sex, name) for sex in SEXES for name in names}
        bases = [self.assumptions.mortality.bases[lives[place]] for place in used if place >= 0]
        gaps = [abs(demographic.for_members(sex, "").husband_older_by) for sex in SEXES]
        gap = int(np.ceil(max(gaps))) if self.has_spouses else 0
        first = max(YOUNGEST, *(basis.first_age + gap for basis in bases))
        last = min(OLDEST, *(basis.closing_age for basis in bases))
        paid = range(first, last + 1)
        if np.isnan(self.retirement_ages).any():
            return {PENSIONER if column == TOTAL else STATUSES.index(column): paid}
        waiting = range(first, int(np.ceil(self.retirement_ages.max())) + 1)
        if column == TOTAL:
            earliest = int(self.retirement_ages.min()) - EARLY_RETIREMENT
            return {PENSIONER: range(max(first, earliest), last + 1), DEFERRED: waiting}
        status = STATUSES.index(column)
        return {status: waiting if status >= DEFERRED else paid}


def infer(flows: pd.DataFrame, basis: FlowBasis, men: float | None, shares: Sequence[float] | None) -> Members:
    """Finds model members whose expected payments match the given cash flows.

    flows: by year, with a column for each status or the one column TOTAL.
    men: men's share of the pensions, other than dependants'. It is fitted if None.
    shares: each tranche's share of the pensions. They are fitted if None.
    """
    tranches = np.eye(len(basis.benefits.tranches)) if shares is None else np.array([shares])  # (mix, tranche)
    with_basis = np.eye(len(SEXES))[[sex in basis.assumptions.mortality.main for sex in SEXES]]  # (mix, sex)
    ages = {column: basis.ages(column) for column in flows}
    units = _unit_flows(basis, {status: span for each in ages.values() for status, span in each.items()}, tranches)
    parts = []
    for column, spans in ages.items():
        given = flows[column].to_numpy()[:YEARS]
        sexes = with_basis if men is None or column == STATUSES[DEPENDANT] else np.array([[men, 1 - men]])
        unit = np.concatenate([units[status] for status in spans], axis=2)[..., : len(given)]
        fitted = _fit(np.tensordot(sexes, unit, 1), given, [len(span) for span in spans.values()])
        pension = np.tensordot(sexes.T, tranches.T @ fitted, 1)  # (sex, tranche, age)
        sex, place = np.nonzero(pension.sum(axis=1) > 1e-9 * given.max())
        status, age = np.array([(status, age) for status, span in spans.items() for age in span])[place].T
        parts.append((status, sex, age, pension[sex, :, place].T))
    return basis.members(*(np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True)))


def _unit_flows(basis: FlowBasis, ages: Mapping[int, range], tranches: np.ndarray) -> dict[int, np.ndarray]:
    """By status, the (sex, mix of tranches, age, year) flows of 1 a year. They are nil for a sex with no basis."""
    units = {status: np.zeros((len(SEXES), len(tranches), len(span), YEARS)) for status, span in ages.items()}
    sexes = [SEXES.index(sex) for sex in basis.assumptions.mortality.main]
    for age in sorted({age for span in ages.values() for age in span}):
        statuses = np.array([status for status, span in ages.items() if age in span])
        ones = np.ones(len(statuses), int)
        for sex, (place, mix) in product(sexes, enumerate(tranches)):
            paid = basis.value(basis.members(statuses, sex * ones, age * ones, np.outer(mix, ones))).cash_flows
            for status in statuses:
                units[status][sex, place, ages[status].index(age), : len(paid)] = paid[STATUSES[status]]
    return units


def _fit(unit: np.ndarray, given: np.ndarray, runs: Sequence[int]) -> np.ndarray:
    """(sex, tranche, age) pensions from (sex, tranche, age, year) unit flows. `runs` counts each status's ages."""
    from scipy.linalg import block_diag
    from scipy.optimize import minimize
    from scipy.special import softmax

    sexes, tranches, ages, years = unit.shape
    weights = (1 + WEIGHTING_RATE) ** (-np.arange(years) / 2)
    by_kind, target = unit.reshape(-1, ages, years) * weights, given * weights / given.max()
    steps = SMOOTHING * block_diag(*(np.diff(np.eye(run), axis=0) for run in runs))

    def shares(log_odds: np.ndarray) -> np.ndarray:
        by_sex, by_tranche = (softmax(np.append(part, 0)) for part in np.split(log_odds, [sexes - 1]))
        return np.outer(by_sex, by_tranche).ravel()

    def badness(log_odds: np.ndarray) -> float:
        error = _solve(np.tensordot(shares(log_odds), by_kind, 1), steps, target)[1]
        return float(EVIDENCE * np.log(error**2 + 1e-14) + log_odds @ log_odds / 2)

    log_odds = np.zeros(sexes + tranches - 2)
    if len(log_odds):
        start = np.vstack([log_odds, np.eye(len(log_odds)) / 2])
        options = {"initial_simplex": start, "xatol": 0.01, "fatol": 0.01}
        log_odds = minimize(badness, log_odds, method="Nelder-Mead", options=options).x

    kinds, overall = np.eye(len(by_kind)), shares(log_odds)
    for _round in range(ROUNDS):
        departures = EVENNESS * np.kron(kinds - overall[:, None], np.eye(ages))
        pensions, _ = _solve(by_kind.reshape(-1, years), np.vstack([np.kron(kinds, steps), departures]), target)
        overall = pensions.reshape(-1, ages).sum(axis=1) / (pensions.sum() or 1)
    return pensions.reshape(sexes, tranches, ages) * given.max()


def _solve(unit: np.ndarray, penalty: np.ndarray, target: np.ndarray) -> tuple[np.ndarray, float]:
    """The x ≥ 0 that minimises |x @ unit − target|² + |penalty @ x|², and the root of that sum."""
    from scipy.optimize import nnls

    return nnls(np.vstack([unit.T, penalty]), np.append(target, np.zeros(len(penalty))), maxiter=100 * len(unit))


def by_column(frame: pd.DataFrame, flows: pd.DataFrame) -> pd.DataFrame:
    """A valuation's (year, status) frame with the columns of `flows`, and at least its years."""
    frame = frame.sum(axis=1).to_frame(TOTAL) if TOTAL in flows else frame
    return frame.reindex(index=frame.index.union(flows.index), columns=flows.columns, fill_value=0.0)


def discount_factors(valuation: Valuation, flows: pd.DataFrame) -> pd.DataFrame:
    """(year, column): the value of 1 paid in a year, spread over it as the model members' payments are.

    In a year when they are paid nothing, it is spread evenly over the payment dates.
    """
    paid, values = by_column(valuation.cash_flows, flows), by_column(valuation.present_values, flows)
    times = paid.index.to_numpy()[:, None] - 1 + valuation.pool.benefits.offsets
    even = pd.Series((1 / valuation.financial.discount.growth(times)).mean(axis=1), paid.index)
    return (values / paid).where(paid > 0, even, axis=0)


def scaled_to(flows: pd.DataFrame, members: Members, basis: FlowBasis) -> Members:
    """The members, with each column's pensions scaled so that their value is that of its flows."""
    valuation = basis.value(members)
    wanted = (flows * discount_factors(valuation, flows)).sum()
    scales = wanted / by_column(valuation.present_values, flows).sum()
    by_status = np.array([scales.get(status, scales.get(TOTAL, 1.0)) for status in STATUSES])
    return replace(members, pension=members.pension * by_status[members.status])
