"""Bayes factors against reference values, SciPy's noncentral t, and brute force."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

import hstar_bayes as hb
from hstar_bayes.models.nested.exact_likelihood import log_ratio_at_shift
from hstar_bayes.models.nested.model import candidate_log_odds

HSTAR = np.geomspace(np.sqrt(0.5), 1e6, 3000)


def test_exact_log_b_matches_the_reference():
    table = pd.read_csv(Path(__file__).parents[2] / "reference" / "log_bayes_factors.csv")
    for (n, tau), rows in table.groupby(["n", "tau"]):
        found = hb.log_bayes_factor(rows.hstar, n, tau=tau, likelihood="exact")
        np.testing.assert_allclose(found, rows.log_bayes_factor, atol=0.001, rtol=0)


def ratio_from_scipy(distance, shift, n):
    m, z = n - 1, np.linspace(-12, 12, 2001)
    t = distance * np.sqrt(m / n)
    p_max = integrate.trapezoid(stats.norm.pdf(z) * stats.norm.cdf(z + shift) ** m, z)
    return stats.nct.pdf(t, n - 2, shift * np.sqrt(m / n)) / (n * p_max * stats.t.pdf(t, n - 2))


@pytest.mark.parametrize(("distance", "shift", "n"), [(1.5, 0, 4), (9, 3, 4), (3, 0.7, 12), (5, 6, 60)])
def test_the_ratio_at_one_shift_matches_the_noncentral_t(distance, shift, n):
    assert log_ratio_at_shift(distance, shift, n) == pytest.approx(
        np.log(ratio_from_scipy(distance, shift, n)), abs=1e-4
    )


@pytest.mark.parametrize("tau", [0.01, 0.3, 50, 1000])
def test_exact_log_b_at_the_ends_of_the_range_of_tau(tau):
    n, distance = 8, 4.0
    shifts = np.linspace(0, min(8 * tau, 22), 301)
    terms = [ratio_from_scipy(distance, shift, n) for shift in shifts] * stats.halfnorm.pdf(shifts, scale=tau)
    h = np.sqrt((distance**2 + 6 / 7) / 2)
    found = hb.log_bayes_factor(h, n, tau=tau, likelihood="exact")
    assert found == pytest.approx(np.log(integrate.simpson(terms, x=shifts)), abs=0.001)


@pytest.mark.parametrize("n", [4, 5, 7, 14, 28, 39, 64, 200, 1000])
@pytest.mark.parametrize("tau", [1, 2, 5, 10])
def test_kde_agrees_with_exact_and_never_falls(n, tau):
    kde = hb.log_bayes_factor(HSTAR, n, tau=tau)
    exact = hb.log_bayes_factor(HSTAR, n, tau=tau, likelihood="exact")
    assert np.abs(special.expit(kde) - special.expit(exact)).max() < 0.01
    assert np.abs(kde - exact).max() < 0.15
    assert np.isfinite(kde).all()
    assert (np.diff(kde) >= 0).all()


def test_the_kde_is_a_simulation_and_its_stated_error_is_honest():
    h = np.array([1.8, 2.4, 3.0, 4.0])
    tables = [hb.bayes_factor_table(h, 20, rng=seed) for seed in range(10)]
    assert all((table.basis == "kde").all() for table in tables)
    exact = hb.log_bayes_factor(h, 20, likelihood="exact")
    z = np.array([(table.log_bayes_factor - exact) / table.log_bayes_factor_error for table in tables])
    assert 0.4 < np.sqrt((z**2).mean()) < 1.6


def sample_hstar(family, n, shifts, sign, rng):
    """Rejection sampling: at each shift, keep drawing until the candidate is the extreme."""
    h, todo = np.empty(len(shifts)), np.arange(len(shifts))
    while len(todo):
        x = sign * family.rvs((len(todo), n), random_state=rng)
        x[:, 0] += shifts[todo] * family.std()
        done = x.argmax(axis=1) == 0
        h[todo[done]], todo = hb.hstar(x[done]), todo[~done]
    return h


@pytest.mark.parametrize(
    ("family", "side", "h"),
    [
        (stats.gamma(2), "max", [1.8, 3, 5]),
        (stats.expon(), "min", [1.0, 1.2, 1.5]),
        (stats.t(4), "max", [1.7, 3, 4.5]),
    ],
)
def test_other_families_match_rejection_sampling(family, side, h):
    n, size, rng, sign = 10, 150_000, np.random.default_rng(8), 1 if side == "max" else -1
    clean = hb.hstar(sign * family.rvs((size, n), random_state=rng))
    shifted = sample_hstar(family, n, np.abs(rng.normal(0, 5, size)), sign, rng)
    counts = np.array([[(np.abs(np.log(draws / at)) < 0.02).sum() for at in h] for draws in (shifted, clean)])
    table = hb.bayes_factor_table(h, n, family=family, side=side)
    error = np.sqrt((1 / counts).sum(axis=0) + table.log_bayes_factor_error**2)
    assert (np.abs(table.log_bayes_factor - np.log(counts[0] / counts[1])) < 4 * error).all()
    assert error.max() < 0.12


@pytest.mark.parametrize(
    ("family", "side", "basis"),
    [("expon", "min", "lower bound"), ("gamma(2)", "max", "lower bound"), ("t(4)", "max", "held at peak")],
)
def test_bounds_are_marked(family, side, basis):
    table = hb.bayes_factor_table(HSTAR, 30, family=family, side=side)
    assert table.basis.iloc[-1] == basis
    assert np.isfinite(table.log_bayes_factor).all()
    assert table.log_bayes_factor.is_monotonic_increasing
    with pytest.warns(hb.ReliabilityWarning, match="only bounds"):
        hb.log_bayes_factor(1e6, 30, family=family, side=side)


@pytest.mark.parametrize("n", [5, 12, 40])
def test_bounds_lie_on_the_right_side_of_the_truth(n):
    # This member of the generalised normal family is normal, but gets no exact tail.
    table = hb.bayes_factor_table(HSTAR, n, family=stats.gennorm(2))
    gap = table.log_bayes_factor - hb.log_bayes_factor(HSTAR, n, likelihood="exact")
    assert (table.basis == "lower bound").any()
    margin = 0.05 + 4 * table.log_bayes_factor_error
    assert (gap < margin)[table.basis != "upper bound"].all()
    assert (gap > -margin)[table.basis != "lower bound"].all()


@pytest.mark.parametrize("prior", [(0.5, 0.5), (0.5, 0.51), (1, 1), (2, 30), (0.05, 3), (400, 600)])
@pytest.mark.parametrize("log_b", [-2.0, 0.0, 2.2, 9.0])
def test_the_papers_formula_is_the_average_over_the_prior(prior, log_b):
    def at_quantile(q):
        pi = stats.beta.ppf(q, *prior)
        return pi * np.exp(log_b) / (pi * np.exp(log_b) + 1 - pi)

    expected = integrate.simpson(at_quantile(q := np.linspace(0, 1, 20_001)), x=q)
    assert special.expit(candidate_log_odds(np.array(log_b), prior, "paper")) == pytest.approx(
        expected, abs=5e-5
    )


def test_the_papers_formula_keeps_rising_for_huge_bayes_factors():
    log_odds = candidate_log_odds(np.array([50.0, 79, 81, 1000, 2000]), (0.3, 2), "paper")
    np.testing.assert_allclose(np.diff(log_odds) / [29, 2, 919, 1000], 0.3, rtol=1e-3)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"hstar": 0.5}, "never below"),
        ({"hstar": np.nan}, "never below"),
        ({"tau": 0}, "tau"),
        ({"likelihood": "exact", "family": "expon"}, "normal family only"),
        ({"family": stats.gamma}, "no data here"),
    ],
)
def test_senseless_options(options, cause):
    with pytest.raises(ValueError, match=cause):
        hb.log_bayes_factor(**{"hstar": 3, "n": 10, **options})
