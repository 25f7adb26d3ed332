"""The liability on other reasonably possible assumptions, each by full revaluation."""

from dataclasses import dataclass, replace

from longevity.core.mortality.basis import Basis, ImprovementStress
from longevity.core.valuation.assumptions import Life, MortalityAssumptions
from longevity.core.valuation.engine import Valuation

WAYS = {"up": 1, "down": -1}


def life_expectancy_stress(mortality: MortalityAssumptions, years: int, method: str, age: int) -> MortalityAssumptions:
    """The mortality assumptions with lives longer by `years`, or shorter if that is negative.

    The method "scaling" multiplies each sex's rates by the factor that moves cohort life expectancy at `age` by exactly
    that much on the basis of the sex's pensioners. The method "age rating" treats everyone as that many years younger.
    """
    if method == "age rating":
        return mortality.changed(lambda _, basis: replace(basis, age_rating=basis.age_rating - years))
    factors = {sex: _scaling(basis, mortality.time, age, years) for sex, basis in _leading(mortality).items()}
    return mortality.changed(lambda life, basis: basis.scaled(factors[life[0]]))


def _leading(mortality: MortalityAssumptions) -> dict[str, Basis]:
    """For each sex, the basis on which life expectancy is measured: its pensioners', or else the first that it has."""
    first = {sex: basis for (sex, _), basis in reversed(list(mortality.bases.items()))}
    return first | mortality.disclosed()


def _scaling(basis: Basis, time: float, age: int, years: int) -> float:
    """The factor on the death rates that adds `years` to life expectancy at `age`, or else comes nearest to it."""
    age = min(max(age, basis.first_age), basis.closing_age)
    return basis.factor_for(basis.life_expectancy(age, time) + years, age, time)


def _long_term_stress(mortality: MortalityAssumptions, change: float) -> MortalityAssumptions:
    """The assumptions with `change` added to the long-term improvement, or to every future one if there is none."""

    def stress(_: Life, basis: Basis) -> Basis:
        if basis.improvement.long_term_share is None:
            return basis.with_improvement_stress(ImprovementStress(extra=change))
        return replace(basis, improvement=basis.improvement.long_term_changed(change))

    return mortality.changed(stress)


@dataclass(frozen=True)
class Sensitivities:
    """The sensitivity analysis of IAS 19.145: the change in the liability as each assumption moves alone.

    discount_rate, inflation, salary_growth: how far each yearly rate moves up and down. None leaves inflation or salary
        growth out.
    improvement: how far the long-term rate of improvement moves. In a scale that has none, every future rate moves.
    method, age: how life expectancy is moved by one year. See `life_expectancy_stress`.

    This pensioner is paid 1,000,000 now, and has an even chance of the same in a year. Discounting at 1% instead of nil
    takes off 500,000 × (1 − 1 / 1.01):

    >>> import numpy as np
    >>> from longevity.core.mortality.basis import Basis, LifeTable
    >>> from longevity.core.valuation import assumptions, benefits, curves, members
    >>> basis = Basis(LifeTable("a short table", 99, np.array([0.5, 1.0])))
    >>> assumed = assumptions.Assumptions(
    ...     assumptions.FinancialAssumptions(discount=curves.Curve.flat(0)),
    ...     assumptions.DemographicAssumptions(),
    ...     assumptions.MortalityAssumptions(2026.0, {("male", ""): basis}),
    ... )
    >>> man = members.Members.of(status=np.array([0]), sex=np.array([0]), age=np.array([99.0]), pension=np.array([1e6]))
    >>> valuation = Valuation.of(man, benefits.Benefits(frequency=1), assumed)
    >>> sensitivities = Sensitivities(0.01, None, None, improvement=0.0025, method="scaling", age=99)
    >>> round(sensitivities.change(valuation, "discount_rate", "up"))
    -4950
    """

    discount_rate: float
    inflation: float | None
    salary_growth: float | None
    improvement: float
    method: str
    age: int

    @property
    def sizes(self) -> dict[str, float]:
        """The size of each sensitivity that is included, by name. That of "life_expectancy" is always one year."""
        sizes = {name: getattr(self, name) for name in ("discount_rate", "inflation", "salary_growth", "improvement")}
        return {name: size for name, size in sizes.items() if size is not None} | {"life_expectancy": 1}

    def change(self, base: Valuation, name: str, way: str) -> float:
        """The change in the liability, by full revaluation, when the assumption `name` goes "up" or "down"."""
        return self._stressed(base, name, WAYS[way] * self.sizes[name]).total - base.total

    def achieved(self, mortality: MortalityAssumptions) -> dict[str, dict[str, float]]:
        """The change in cohort life expectancy that the one-year stress really makes, by way and then by sex.

        An age rating of one year moves life expectancy by only about a year, so the pack reports this figure.
        """

        def expectancies(on: MortalityAssumptions) -> dict[str, float]:
            return {
                sex: basis.life_expectancy(max(self.age, mortality.disclosed().get(sex, basis).first_age), on.time)
                for sex, basis in _leading(on).items()
            }

        before = expectancies(mortality)
        stressed = {
            way: expectancies(life_expectancy_stress(mortality, years, self.method, self.age))
            for way, years in WAYS.items()
        }
        return {
            way: {sex: after[sex] - before[sex] for sex in sorted(before, reverse=True)}
            for way, after in stressed.items()
        }

    def _stressed(self, base: Valuation, name: str, change: float) -> Valuation:
        if name == "life_expectancy":
            return base.with_mortality(life_expectancy_stress(base.mortality, int(change), self.method, self.age))
        if name == "improvement":
            return base.with_mortality(_long_term_stress(base.mortality, change))
        return base.with_financial(base.financial.shifted(**{name.partition("_")[0]: change}))
