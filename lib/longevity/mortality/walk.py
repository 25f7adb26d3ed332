"""The time series behind a projection: a random walk for the period indices, an AR(1) for cohort effects."""

from dataclasses import dataclass

import numpy as np

from longevity.errors import InputError


def square_root(covariance: np.ndarray) -> np.ndarray:
    """The symmetric root. Unlike Cholesky's, it exists when some volatility is zero."""
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T


@dataclass(frozen=True, eq=False)
class RandomWalk:
    """κ(t + 1) = κ(t) + drift + noise. A gap of h years counts as one step, with h times the mean and variance."""

    drift: np.ndarray
    covariance: np.ndarray  # on divisor steps − 1
    steps: int
    span: int  # years from the first index to the last

    @classmethod
    def estimate(cls, years: np.ndarray, indices: np.ndarray) -> "RandomWalk":
        """`indices` is (year, index)."""
        if len(years) < 3:
            raise InputError("A trend needs at least three fitted years. Widen the years, or the drift years.")
        gaps, moves = np.diff(years)[:, None], np.diff(indices, axis=0)
        drift = moves.sum(axis=0) / gaps.sum()
        noise = (moves - gaps * drift) / np.sqrt(gaps)
        return cls(drift, noise.T @ noise / (len(gaps) - 1), len(gaps), int(gaps.sum()))

    def draw_parameters(self, rng: np.random.Generator, paths: int) -> tuple[np.ndarray, np.ndarray]:
        """Each path's drift (path, index) and root of its covariance (path, index, index).

        The posterior is that of Cairns, Blake and Dowd (2006): V⁻¹ ~ Wishart(n − 1, (nV̂)⁻¹) with V̂ on divisor
        n, then μ | V ~ N(μ̂, V / span). The Wishart draw is Bartlett's.
        """
        size = len(self.drift)
        if self.steps < size + 3:
            raise InputError(
                f"Parameter uncertainty in {size} indices needs at least {size + 4} fitted years, and there are "
                f"{self.steps + 1}. Widen the years, or set parameter_uncertainty to false."
            )
        bartlett = np.triu(rng.standard_normal((paths, size, size)), 1)
        diagonal = np.arange(size)
        bartlett[:, diagonal, diagonal] = np.sqrt(rng.chisquare(self.steps - 1 - diagonal, (paths, size)))
        roots = square_root((self.steps - 1) * self.covariance) @ np.linalg.inv(bartlett)
        error = (roots @ rng.standard_normal((paths, size, 1)))[..., 0]
        return self.drift + error / np.sqrt(self.span), roots


@dataclass(frozen=True, eq=False)
class CohortProcess:
    """γ(c + 1) = persistence × γ(c) + noise, for each sex, with the sexes' noise correlated.

    The constraints leave γ with no level or trend, so unseen cohorts revert to zero.
    """

    persistence: np.ndarray
    covariance: np.ndarray

    @classmethod
    def estimate(cls, effects: np.ndarray) -> "CohortProcess":
        """`effects` is (cohort, sex), NaN where not estimated. Yule-Walker keeps the process stationary."""
        known = np.nan_to_num(effects)
        persistence = (known[1:] * known[:-1]).sum(axis=0) / np.maximum((known**2).sum(axis=0), 1e-300)
        noise = effects[1:] - persistence * effects[:-1]
        noise = noise[~np.isnan(noise).any(axis=1)]
        return cls(persistence, noise.T @ noise / max(len(noise) - 1, 1))
