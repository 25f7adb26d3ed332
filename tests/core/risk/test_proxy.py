import numpy as np
import pandas as pd
import pytest

import longevity as lv
from longevity.core.risk import proxy, simulation
from longevity.core.risk.joint_lives import JointLifeSum
from longevity.core.risk.proxy import ReportedMeasures, by_proxy

GROSS = ReportedMeasures(lambda losses: {"gross": losses[0]}, 0.95, (0,))


@pytest.fixture
def awkward(scheme):
    rng, size = np.random.default_rng(5), 1500
    age = rng.uniform(60, 90, size)
    census = pd.DataFrame({"id": range(size), "status": "pensioner", "sex": rng.choice(["M", "F"], size), "age": age})
    census = census.assign(pension=rng.uniform(3e3, 2e4, size).round(), spouse_age=age + rng.normal(0, 4, size))
    return scheme.load(
        census,
        benefits={"tranches": {"pension": {"increase": "3%"}}, "spouse": {"fraction": "50%"}},
        hedges=[{"name": "Swap", "type": "swap", "members": [str(n) for n in range(400)], "share": "80%"}],
        risk=scheme.risk(paths=5000, horizon=1),
    )


def method(study):
    return " ".join(repr(lv.Pack(study).section("method")).split())


@pytest.mark.slow
def test_a_proxy_leaves_the_tail_exact_and_the_rest_within_a_hundredth_of_the_sampling_error(awkward):
    exact = awkward.change(proxy=False).risk
    assert not exact.proxy
    assert [check["used"] for check in awkward.risk.proxy.values()] == [True, True, True]
    for measure in ("table_update", "one_year", "stressed_trend"):
        for view in ("gross", "net"):
            ours, theirs = awkward.risk.losses(measure, view=view), exact.losses(measure, view=view)
            assert 0 < np.abs(ours - theirs).max() < 0.01 * theirs.std() / np.sqrt(5000)
            assert np.sort(ours)[-280:] == pytest.approx(np.sort(theirs)[-280:], rel=1e-10)
            assert (ours > 0).sum() == (theirs > 0).sum()
    assert (awkward.risk.losses("run_off") == exact.losses("run_off")).all()
    assert "was used for most of the others. Each formula was checked" in method(awkward)


@pytest.mark.slow
def test_a_proxy_that_fails_its_check_is_dropped(awkward, monkeypatch):
    monkeypatch.setattr(simulation.PathValuer, "sketch", lambda self, ratios, paths: ratios(9, np.array([80]))[0])
    assert not any(check["used"] for check in awkward.risk.proxy.values())
    assert (awkward.risk.losses("one_year") == awkward.change(proxy=False).risk.losses("one_year")).all()
    assert "failed its check" in method(awkward)


@pytest.mark.slow
def test_a_few_scattered_ages_have_the_ratios_that_they_have_among_all_ages(awkward):
    """The proxy's annuities ask for such ages, some of which are below the youngest that the model was fitted to."""
    risk = awkward.risk
    valuer = simulation.PathValuer([risk.valuation])
    ratios = risk.simulation._against_central(valuer, risk.projection.random_paths)(range(3))
    ages = np.array([-20, -4, 7, 19]) + risk.projection.ages[0]
    assert ratios(5, ages) == pytest.approx(ratios(5, slice(0, 110))[ages], rel=1e-10)


@pytest.mark.parametrize(("paths", "kink", "passes"), [(10_000, 0, True), (25_000, 0, True), (10_000, 0.01, False)])
def test_the_check_finds_an_error_that_only_the_worst_paths_have(paths, kink, passes):
    x = np.random.default_rng(1).standard_normal((3, paths))
    truth = (x.sum(axis=0) + kink * np.maximum(x.sum(axis=0) - 5, 0))[None]
    asked = []

    def exact(chosen):
        asked.append(set(chosen))
        return truth[:, chosen]

    losses, check = by_proxy(lambda block: x[:, block.start : block.stop], exact, paths, GROSS)
    fitted, checked = asked
    assert check.passed == passes == (check.error <= proxy.TOLERANCE)
    assert not fitted & checked
    assert set(np.argsort(truth[0])[-paths // 20 :]) <= fitted | checked
    if passes:
        assert losses == pytest.approx(truth, abs=1e-9)


@pytest.mark.parametrize("first", [[4, 6, 8, 10], [4, 6, 10], [4], [4, 6, 5, 7]])
def test_a_sum_over_couples_with_one_age_gap_is_the_plain_sum(first):
    rng, pairs = np.random.default_rng(1), np.array([first, np.array(first) - 3])
    weights, (x, y) = rng.random(len(first)), rng.random((2, 12, 7))
    assert JointLifeSum.of(weights, pairs, lives=2)(x, y) == pytest.approx(weights @ (x[pairs[0]] * y[pairs[1]]))


@pytest.mark.parametrize("couples", [30, 3000])
def test_a_sum_over_couples_is_the_same_in_tiles_or_sparse(couples):
    rng = np.random.default_rng(couples)
    first = rng.integers(20, 140, couples)
    pairs = np.array([first, first + 2 * rng.integers(-8, 8, couples) + 1])
    weights, (x, y) = rng.random(couples), rng.random((2, 160, 7))
    joint = JointLifeSum.of(weights, pairs, lives=2)
    assert (len(joint.tiles) > 1) == (couples == 3000)
    assert joint(x, y) == pytest.approx(weights @ (x[pairs[0]] * y[pairs[1]]))
