"""The tail's law, its quadrature and its odds, against closed forms and brute force."""

import itertools

import numpy as np
import pytest
from scipy import integrate, special, stats

from hstar_bayes.models.tail.cells import merge_equal, pile_nondetects
from hstar_bayes.models.tail.gaps import CLEAR, Gaps, log_shares, weigh_gaps
from hstar_bayes.models.tail.law import FLOOR, TailPrior, exceedance, stretch
from hstar_bayes.models.tail.odds import Breaks, prior_count, prior_odds
from hstar_bayes.models.tail.quadrature import draw_parameters, log_gap_p
from hstar_bayes.models.tail.sides import Sides
from hstar_bayes.models.tail.tails import tail_size, tails_below
from hstar_bayes.rounding import cell_width

PRIOR = TailPrior()


@pytest.mark.parametrize("shape", [-0.4, -0.05, 0.3, 1.5])
def test_the_law_is_generalized_pareto_until_its_floor(shape):
    y = np.linspace(0, 4, 9)
    hazard, log_local = stretch(np.array(shape / 2), y)
    np.testing.assert_allclose(-hazard / 2, stats.genpareto(shape, scale=2).logsf(y), atol=1e-12)
    np.testing.assert_allclose(-hazard / 2 - log_local - np.log(2), stats.genpareto(shape, scale=2).logpdf(y))


def test_a_light_tail_goes_on_past_its_end():
    hazard = integrate.quad(lambda y: 1 / max(1 - 0.5 * y, FLOOR), 0, 3, points=[1.75])[0]
    assert stretch(np.array(-0.5), np.array(3.0))[0] == pytest.approx(hazard)
    assert exceedance(np.array(-0.5), np.array(1.0), np.array(hazard)) == pytest.approx(3)


def grid_posterior(x, k, censored):
    """Shape, scale, posterior and log survival function on a plain grid, from every value of the tail."""
    size = tail_size(len(x))
    y = x[k:size] - x[size]
    shape = np.linspace(-2, 2, 300)[:, None]
    scale = np.median(y) * np.geomspace(*((1e-3, 1e4) if size < 30 else (0.5, 4)), 400)

    def law(value):
        local = 1 + shape * value / scale
        held = np.maximum(local, FLOOR)
        return -(np.log(held) + (local - held) / FLOOR) / shape, np.log(scale * held)

    log_mass = (
        PRIOR.shape(np.array(size / len(x)), np.array(False)).log_density(shape) + censored * law(y[0])[0]
    )
    log_mass = log_mass + sum(np.subtract(*law(value)) for value in y)
    return shape, scale, special.softmax(log_mass), lambda value: law(value - x[size])[0]


def tails_of(x, k, removed=0):
    rows = np.arange(len(x))
    return tails_below(x, np.zeros(len(x)), rows, np.full(len(x), k), np.full(len(x), removed))


@pytest.mark.parametrize(
    "family", [stats.uniform(), stats.norm(), stats.lognorm(1)], ids=lambda f: f.dist.name
)
@pytest.mark.parametrize(("n", "k"), [(4, 1), (6, 2), (10, 1), (30, 1), (30, 3), (100, 2), (5000, 1)])
def test_the_quadrature_agrees_with_brute_force(family, n, k):
    x = -np.sort(-family.rvs(n, random_state=np.random.default_rng(n + k)))
    *_, mass, log_survival = grid_posterior(x, k, k)
    tails = tails_of(x[None], k)
    for width in (0.3, 2, 10):
        expected = np.log(
            (mass * np.exp(k * (log_survival(x[k] + width * tails.unit) - log_survival(x[k])))).sum()
        )
        found = log_gap_p(tails, np.array([width]), np.array([k]), PRIOR)[0]
        assert found == pytest.approx(expected, abs=0.03, rel=0.02)


def test_the_draws_follow_the_posterior():
    x = -np.sort(-np.random.default_rng(1).lognormal(size=40))
    shape, scale, mass, _ = grid_posterior(x, 0, 0)
    drawn = draw_parameters(tails_of(x[None], 0), PRIOR, 40_000, np.random.default_rng(2))
    for draws, grid in zip(drawn, (shape, scale), strict=True):
        mean = (mass * grid).sum()
        assert draws.mean() == pytest.approx(mean, abs=0.02 * draws.std())
        assert draws.std() == pytest.approx(np.sqrt((mass * (grid - mean) ** 2).sum()), rel=0.03)


@pytest.mark.parametrize("n", [6, 30, 200])
def test_gap_p_values_are_uniform_and_independent_under_the_prior(n):
    rng, size, samples = np.random.default_rng(n), tail_size(n), 3000
    shape = PRIOR.shape(np.array(size / n), np.array(False)).draw((samples, 1), rng)
    tail = exceedance(shape, rng.lognormal(size=(samples, 1)), rng.standard_exponential((samples, size)))
    x = -np.sort(-np.hstack([tail, np.tile(-np.linspace(0, 1, n - size), (samples, 1))]))
    p = []
    for k in (1, 2, 3, 8)[: 2 if n == 6 else 4]:
        tails = tails_of(x, k)
        p.append(np.exp(log_gap_p(tails, (x[:, k - 1] - x[:, k]) / tails.unit, np.full(samples, k), PRIOR)))
        assert stats.kstest(p[-1], "uniform").pvalue > 0.005
    assert np.abs(np.corrcoef(p) - np.eye(len(p))).max() < 0.06


def test_values_above_a_gap_leave_its_p_value_alone():
    x = np.sort(np.random.default_rng(3).normal(size=40))
    x[-3:] = 4, 4.1, 4.2
    found = []
    for top in (4.2, 4.6):
        _, gaps = weigh_gaps(Sides.of(np.append(x[:-1], top)[None], "max"), log_shares(10, 1, PRIOR), PRIOR)
        found.append(gaps.log_p[gaps.depth == 3][0])
    assert found[0] == found[1] < -3


def drawn_breaks(samples, log_share, rng):
    """Gaps from the prior, and each sample's number of outliers."""
    odds, parts, (removed, count) = prior_odds(log_share, 1, PRIOR), [], np.zeros((2, samples), dtype=int)
    for k in range(1, len(log_share) + 1):
        rank = k - 1 - removed
        is_break = rng.random(samples) < (odds / (1 + odds))[rank]
        log_p = np.log(rng.beta(np.where(is_break, PRIOR.strength, 1), 1) + 1e-300)
        parts.append(Gaps(np.arange(samples), np.full(samples, k), removed.copy(), rank, log_p))
        count[is_break] = k
        removed[log_p - log_share[rank] <= np.log(CLEAR)] = k
    return Gaps.joined(parts), count


def test_the_probabilities_and_the_prior_count_come_true_under_the_prior():
    log_share, samples = log_shares(8, 1, PRIOR), 100_000
    gaps, count = drawn_breaks(samples, log_share, np.random.default_rng(4))
    said = special.expit(Breaks.of(gaps, (1, samples), log_share, PRIOR).value_log_odds()[0])
    true, which = np.arange(8) < count[:, None], np.minimum((10 * said).astype(int), 9)
    for chosen in (which == at for at in range(10)):
        assert true[chosen].mean() == pytest.approx(said[chosen].mean(), abs=0.03)
    np.testing.assert_allclose(prior_count(log_share, 1, PRIOR, 8), np.bincount(count) / samples, atol=0.005)


def test_the_count_agrees_with_enumeration():
    log_odds = np.random.default_rng(5).normal(size=(2, 1, 3))
    expected = np.zeros(7)
    for flat in itertools.product((False, True), repeat=6):
        is_break = np.reshape(flat, (2, 1, 3))
        chance = special.expit(np.where(is_break, log_odds, -log_odds)).prod()
        expected[(is_break * np.arange(1, 4)).max(axis=2).sum()] += chance
    np.testing.assert_allclose(Breaks(-log_odds, log_odds).counts(6)[0], expected)


@pytest.mark.parametrize(
    ("values", "width"),
    [
        ([0.1, 0.25, 0.9, 2.0], 0),
        ([1, 2, 2, 3, 5, 9], 1),
        ([1] * 3 + [2] * 5 + [2.1] + [3] * 4, 1),
        ([10] * 3 + [12, 13] + [15] * 4 + [20] * 3 + [999] * 3, 5),
        ([4] * 5 + [5] * 5 + [999] * 3, 1),
        ([7] * 6, 0),
    ],
)
def test_the_width_of_a_cell(values, width):
    assert cell_width(np.array([values], dtype=float))[0] == width


def test_floating_point_error_parts_no_values():
    merged = merge_equal(np.array([[0.1, 0.3, 0.1 + 0.2, 0.4, 0.400001]]))
    assert merged[0].tolist() == [0.1, 0.3, 0.3, 0.4, 0.400001]


def test_non_detects_pile_on_the_highest_limit_that_leaves_a_tail():
    values, below = np.array([0.25, 0.5, 1, 0.4, 0.6, 0.7, 0.9, 48]), np.arange(8) < 3
    assert pile_nondetects(values, below, 4).tolist() == [0.5] * 4 + [0.6, 0.7, 0.9, 48]
    assert pile_nondetects(values, below, 1).tolist() == [1] * 7 + [48]
