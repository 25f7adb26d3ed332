"""The wandering drift: a trend whose pace changes slowly, and in which part of each year's shock is temporary.

The yearly change in the period indices is

    move(t) = μ + a(t) + lasting(t) + e(t) − e(t − 1),    a(t) = 0.9 a(t − 1) + noise

where μ is the long-run drift, the "wander" a is today's departure from it, and the "passing" shock e is undone the next
year, as after a hard winter. As multiples of the indices' covariance V, the variances are 1 − w for the lasting shock,
w / 2 for e, and c for a.

Given w and c, the posterior is conjugate, as the random walk's is. The results are averaged over a grid of values of w
and c, weighted by marginal likelihood. Each sex has its own weights, so its projection is what it would be alone.
docs/calibration.md compares this trend with the random walk.
"""

from dataclasses import dataclass

import numpy as np

from longevity.core.mortality.random_walk import Streams, draw_roots, square_root
from longevity.errors import InputError
from longevity.findings import Kind

PERSISTENCE = 0.9
# The priors, as equally likely points: w is uniform, and √c is half-Cauchy, which sets no upper limit.
SHARES = (np.arange(10) + 0.5) / 10
RATIOS = np.tan(np.pi / 2 * (np.arange(12) + 0.5) / 12) ** 2
PASSING, WANDER = (axis.ravel() for axis in np.meshgrid(SHARES, RATIOS))  # w and c at each point of the grid


@dataclass(frozen=True, eq=False)
class Posterior:
    """One sex's estimates of the wandering drift, at each point of the grid of w and c.

    The "state" is the three things that carry into the future: μ, and the values of a and e in the last fitted year.
    """

    state: np.ndarray  # (point, state, index)
    spread: np.ndarray  # (point, state, state): the state's covariance, as a multiple of V
    residuals: np.ndarray  # (point, move, index), made independent from move to move
    volume: np.ndarray  # (point,): log |Ω| + log of the precision of μ, where Ω ⊗ V is the moves' covariance

    @classmethod
    def estimate(cls, years: np.ndarray, indices: np.ndarray, last_year: int) -> "Posterior":
        """Estimates the state from `indices`, as (year, index), by generalised least squares at each point.

        The move across a gap in the years is the sum of its yearly moves.
        """
        from scipy.linalg import solve_triangular

        calendar = np.arange(years[0] + 1, years[-1] + 1)
        sums = ((years[:-1, None] < calendar) & (calendar <= years[1:, None])).astype(float)
        lags = np.abs(calendar[:, None] - calendar)
        patterns = (lags == 0, (lags == 0) - (lags == 1) / 2, PERSISTENCE**lags)
        lasting, passing, wander = (sums @ pattern @ sums.T for pattern in patterns)
        links = sums @ np.column_stack([PERSISTENCE ** (last_year - calendar), calendar == last_year])
        columns = np.column_stack([np.diff(years), links, np.diff(indices, axis=0)])
        points = []
        for w, c in zip(PASSING, WANDER, strict=True):
            root = np.linalg.cholesky((1 - w) * lasting + w * passing + c * wander)
            white = solve_triangular(root, columns, lower=True, check_finite=False)
            gaps, link, moves = white[:, 0], white[:, 1:3] * [c, w / 2], white[:, 3:]
            precision = gaps @ gaps
            drift = gaps @ moves / precision
            residuals = moves - np.outer(gaps, drift)
            lever = np.append(1, -gaps @ link)  # how an error in μ moves each part of the state
            spread = np.outer(lever, lever) / precision
            spread[1:, 1:] += np.diag([c, w / 2]) - link.T @ link
            volume = 2 * np.log(root.diagonal()).sum() + np.log(precision)
            points.append((np.vstack([drift, link.T @ residuals]), spread, residuals, volume))
        return cls(*(np.array(part) for part in zip(*points, strict=True)))

    @property
    def squares(self) -> np.ndarray:
        """The residuals' sums of squares and products, as (point, index, index).

        A tiny amount is added to the diagonal, so that they can be inverted even if an index has no noise.
        """
        squares = self.residuals.transpose(0, 2, 1) @ self.residuals
        return squares + np.eye(squares.shape[1]) * (1e-12 * squares + 1e-30)

    @property
    def log_likelihood(self) -> np.ndarray:
        """The log of the marginal likelihood of each point of the grid, up to a constant, as (point,).

        −(the number of indices × volume + (the number of moves − 1) × log |squares|) / 2
        """
        _, moves, size = self.residuals.shape
        return -(size * self.volume + (moves - 1) * np.linalg.slogdet(self.squares)[1]) / 2

    @property
    def weights(self) -> np.ndarray:
        """The posterior probability of each point of the grid, as (point,)."""
        from scipy.special import softmax

        return softmax(self.log_likelihood)

    def central(self, steps: int) -> np.ndarray:
        """The expected moves in the next `steps` years, as (step, index), averaged over the grid.

        The move h years ahead is μ + 0.9ʰ a, less e in the first year.
        """
        return _loadings(steps) @ np.tensordot(self.weights, self.state, 1)

    def points(self, uniform: np.ndarray) -> np.ndarray:
        """Draws a point of the grid for each path, as (path,), from `uniform` random numbers, as (2, path).

        The first number chooses c, and the second chooses w given c.
        """
        weights = self.weights.reshape(len(RATIOS), len(SHARES))
        row = _pick(weights.sum(axis=1), uniform[0])
        return row * len(SHARES) + _pick(weights[row], uniform[1])

    def reestimated(self, seen: np.ndarray, steps: int) -> np.ndarray:
        """The expected moves, as (step, index, path), once the simulated moves `seen` have joined the data.

        `seen` is (year, index, path). It revises both the state and the weights of the grid.
        """
        from scipy.special import softmax

        (years, size, paths), moves = seen.shape, self.residuals.shape[1]
        loadings = _loadings(years + steps)
        # The covariance of each future move with those seen, by (point, step, year)
        link = loadings @ self.spread @ loadings[:years].T + _shock_covariance(years + steps, years)
        root, expected, squares = np.linalg.cholesky(link[:, :years]), loadings @ self.state, self.squares
        whiten = np.linalg.inv(root)
        surprise = whiten @ (seen - expected[:, :years, :, None]).reshape(len(root), years, -1)
        surprise = surprise.reshape(len(root), years, size, paths)  # independent from year to year
        by_path = surprise.transpose(0, 3, 1, 2)
        before = np.linalg.slogdet(squares)[1][:, None]
        after = np.linalg.slogdet(squares[:, None] + by_path.swapaxes(2, 3) @ by_path)[1]
        scale = 2 * size * np.linalg.slogdet(root)[1][:, None] + (moves - 1 + years) * after - (moves - 1) * before
        weights = softmax(self.log_likelihood[:, None] - scale / 2, axis=0)
        gain = link[:, years:] @ whiten.swapaxes(1, 2)
        revision = np.tensordot(gain, weights[:, None, None] * surprise, ((0, 2), (0, 1)))
        return np.tensordot(expected[:, years:], weights, (0, 0)) + revision


@dataclass(frozen=True, eq=False)
class WanderingDrift:
    """The wandering drift for one or both sexes. A projection uses it in place of a `RandomWalk`.

    The module's docstring gives the formula. The sexes' shocks are correlated as their residuals are.
    """

    sexes: tuple[Posterior, ...]

    @classmethod
    def estimate(cls, years: np.ndarray, indices: np.ndarray, last_year: int, sexes: int = 1) -> "WanderingDrift":
        """Estimates the trend from `indices`, as (year, index), with the sexes' columns side by side.

        The projection starts from `last_year`, which may be after the last of `years`.
        """
        needed = indices.shape[1] // sexes + 4
        if len(years) < needed:
            raise InputError.sentence(
                Kind.CONFLICT,
                "trend",
                f"A wandering drift needs at least {needed} fitted years for this model, and there are {len(years)}. "
                "Widen the years, or the drift years, or set trend to random walk.",
            )
        return cls(tuple(Posterior.estimate(years, own, last_year) for own in np.hsplit(indices, sexes)))

    def central(self, steps: int) -> np.ndarray:
        """The expected moves in the next `steps` years, as (step, index)."""
        return np.hstack([sex.central(steps) for sex in self.sexes])

    def draw(self, steps: int, paths: int, streams: Streams, parameter_uncertainty: bool) -> np.ndarray:
        """Draws the moves in the next `steps` years, as (step, index, path).

        Each path draws w and c, then the state, and then its yearly shocks. With `parameter_uncertainty`, μ and V are
        drawn too. Without it, they are taken as known.
        """
        parameters = streams(0)
        points, squares, freedom = self._draw_points(parameters, paths)
        if parameter_uncertainty:
            roots = draw_roots(parameters, squares, freedom, paths, len(self.sexes))
        else:
            roots = square_root(squares / freedom)
        normal = streams(1).standard_normal((1 + steps, 3, roots.shape[1], paths))
        noise = (roots @ normal.reshape(-1, *normal.shape[2:]).T).T.reshape(normal.shape)
        moves = []
        for sex, point, own in zip(self.sexes, points, np.split(noise, len(self.sexes), axis=2), strict=True):
            state, spread = sex.state[point], sex.spread
            if not parameter_uncertainty:  # μ is taken as known, and every path is centred on the central projection
                state = np.tensordot(sex.weights, sex.state, 1)
                spread = spread - spread[:, :, :1] * spread[:, :1] / spread[:, :1, :1]
            state = state + square_root(spread)[point] @ own[0].transpose(2, 0, 1)
            moves.append(np.tensordot(_loadings(steps), state.transpose(1, 2, 0), 1) + _shocks(own[1:], point))
        return np.concatenate(moves, axis=1)

    def reestimated(self, seen: np.ndarray, steps: int) -> np.ndarray:
        """The expected moves, as (step, index, path), once the moves `seen`, as (year, index, path), join the data."""
        moves = np.split(seen, len(self.sexes), axis=1)
        return np.concatenate([sex.reestimated(own, steps) for sex, own in zip(self.sexes, moves, strict=True)], axis=1)

    def draw_drifts(self, steps: int, paths: int, rng: np.random.Generator) -> np.ndarray:
        """Draws moves, as (step, index, path), that have an error in the drift but no yearly shocks.

        The error is that in μ and in today's wander. The wander then fades, with no new noise.
        """
        points, squares, freedom = self._draw_points(rng, paths)
        noise = rng.standard_normal((paths, 2, squares.shape[1])) @ square_root(squares / freedom)
        moves = []
        for sex, point, own in zip(self.sexes, points, np.split(noise, len(self.sexes), axis=2), strict=True):
            state = sex.state[point]
            state[:, :2] += square_root(sex.spread[:, :2, :2])[point] @ own
            state[:, 2] = sex.weights @ sex.state[:, 2]
            moves.append(np.tensordot(_loadings(steps), state.transpose(1, 2, 0), 1))
        return np.concatenate(moves, axis=1)

    def _draw_points(self, rng: np.random.Generator, paths: int) -> tuple[list[np.ndarray], np.ndarray, int]:
        """Each sex's point of the grid by path, and the sums of squares there with their degrees of freedom."""
        uniform = rng.random((2, paths))  # shared, so that the sexes' points are as alike as their weights allow
        points = [sex.points(uniform) for sex in self.sexes]
        residuals = np.concatenate([sex.residuals[at] for sex, at in zip(self.sexes, points, strict=True)], axis=2)
        return points, residuals.transpose(0, 2, 1) @ residuals, residuals.shape[1] - 1


def _loadings(steps: int) -> np.ndarray:
    """What the state adds to each future move: μ stays, the wander fades, and the passing shock is undone at once."""
    ahead = np.arange(1, steps + 1)
    return np.column_stack([np.ones(steps), PERSISTENCE**ahead, np.where(ahead == 1, -1, 0)])


def _shocks(noise: np.ndarray, point: np.ndarray) -> np.ndarray:
    """What future shocks add to each move, from `noise` (step, kind of shock, index, path) of covariance V."""
    w, c = PASSING[point], WANDER[point]
    wander = noise[:, 2] * np.sqrt(c * (1 - PERSISTENCE**2))
    for step in range(1, len(wander)):
        wander[step] += PERSISTENCE * wander[step - 1]
    return noise[:, 0] * np.sqrt(1 - w) + np.diff(noise[:, 1], axis=0, prepend=0) * np.sqrt(w / 2) + wander


def _shock_covariance(steps: int, years: int) -> np.ndarray:
    """(point, step, year): the covariance of `_shocks` in each step with the first `years`, as a multiple of V."""
    lags = np.arange(steps)[:, None] - np.arange(years)
    lasting, undone = lags == 0, lags == 1
    passing = 1.0 * lasting - undone
    wander = np.where(lags >= 0, PERSISTENCE**lags, 0) * np.sqrt(1 - PERSISTENCE**2)
    parts = [effect @ effect[:years].T for effect in (1.0 * lasting, passing, wander)]
    return np.tensordot(np.column_stack([1 - PASSING, PASSING / 2, WANDER]), parts, 1)


def _pick(weights: np.ndarray, uniform: np.ndarray) -> np.ndarray:
    """The place along the last axis at which the weights' running total passes each uniform number."""
    totals = np.cumsum(weights, axis=-1)
    return (totals < uniform[:, None] * totals[..., -1:]).sum(axis=-1)
