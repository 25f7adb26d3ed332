import numpy as np
import pytest
from scipy.special import expit

import longevity as lv
from longevity.core.mortality.random_walk import RandomWalk


@pytest.fixture(scope="module")
def fits():
    return [lv.fit(lv.sample_population(), sex, years=(1990, 2019)) for sex in ("male", "female")]


def test_excluded_years_make_one_longer_step():
    walk = RandomWalk.estimate(np.array([2017, 2018, 2019, 2022]), np.array([[0.0], [2], [3], [10]]))
    assert walk.drift == pytest.approx([2])
    assert walk.covariance[0, 0] == pytest.approx((0 + 1 + 1 / 3) / 2)


def test_the_sexes_move_together_with_their_covariance(fits):
    projection = lv.Projection(*fits, parameter_uncertainty=False)
    moves = np.diff(projection.random_paths(1, range(40_000), 1).indices, axis=0)[0]
    history = np.diff(np.hstack([fit.indices for fit in fits]), axis=0)
    np.testing.assert_allclose(np.cov(moves), np.cov(history.T), rtol=0.04)
    assert np.corrcoef(moves)[0, 2] > 0.9


def test_parameter_draws_have_the_posterior_moments(fits):
    walk = lv.Projection(*fits).walk
    drifts, roots = walk.draw_parameters(np.random.default_rng(1), 100_000)
    n, size = walk.steps, 2  # the indices of one sex
    mean = (n - 1) * walk.covariance / (n - 1 - size - 1)  # of the inverse Wishart
    np.testing.assert_allclose((roots @ roots.transpose(0, 2, 1)).mean(axis=0), mean, rtol=0.01)
    np.testing.assert_allclose(np.cov(drifts.T), mean / n, rtol=0.03)


def test_a_path_depends_only_on_its_seed_and_number(fits):
    projection = lv.Projection(*fits)
    rates = projection.simulate(5, 700, 3, "male")
    np.testing.assert_allclose(projection.simulate(8, 300, 3, "male")[:, :5], rates[:300], rtol=1e-13)
    assert not np.allclose(projection.simulate(5, 700, 4, "male"), rates)


def test_a_fitted_table_with_fitted_improvements_is_the_central_projection(scheme):
    basis = {"table": "fitted", "improvement": "fitted"}
    study = scheme.load(
        "id,status,sex,age,pension\n1,pensioner,M,70,1\n", mortality={"male": basis}, risk=scheme.risk()
    )
    central = study.risk.projection.central(40).loc[:, 2026:]
    np.testing.assert_allclose(study.scheme.mortality.rates[0, 60:100, : central.shape[1]], central, rtol=1e-10)


@pytest.mark.parametrize("ages", [np.arange(60, 132), np.arange(70, 73), np.array([50, 61, 90])])
@pytest.mark.parametrize("wildness", [1, 1000])
def test_the_rates_of_cbd_are_those_of_its_formula_on_any_path(ages, wildness):
    projection = lv.Projection(lv.fit(lv.sample_population(), "male", (60, 89), (2000, 2019)))
    paths = projection.random_paths(40, range(20), seed=1)
    paths.indices[...] *= wildness
    level, slope = paths.indices[40]
    expected = expit(level + np.outer(np.maximum(ages, 60) - 74.5, slope))
    assert projection.rates("male", paths, 40, ages) == pytest.approx(expected, rel=1e-12, abs=1e-300)
