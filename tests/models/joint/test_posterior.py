import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, special, stats

import hstar_bayes as hb
from hstar_bayes.errors import DataError
from hstar_bayes.models.joint import centre, lattice
from hstar_bayes.models.joint.conditional import Subsets
from hstar_bayes.models.joint.posterior import joint_posterior
from hstar_bayes.models.joint.prior import JointPrior, default_max_outliers, prior_count

NINE = [-1.5, -0.9, -0.5, -0.2, 0.0, 0.3, 0.6, 0.9, 1.4]
TWO_MODES = [*NINE, 11.0, 11.3, 11.6]


def options(**changes):
    return {"max_outliers": 3, "side": "both", "tau": 5.0, "pi_prior": (0.5, 0.5)} | changes


def fit(x, **changes):
    return joint_posterior(np.atleast_2d(x), JointPrior(**options(**changes)))


def check_against(truth, found):
    assert_allclose(special.expit(found.log_odds[0]), truth.probability, atol=1e-3)
    assert_allclose(found.count[0], truth.count, atol=1e-3)
    assert_allclose(found.log_odds[0], truth.log_odds, atol=0.01)


@pytest.mark.parametrize(
    ("x", "changes"),
    [
        (NINE, {}),
        ([*NINE, 4.5, -5.0], {}),
        ([*NINE, 4.5, -5.0], {"side": "max"}),
        ([*NINE, 4.5, -5.0], {"side": "min", "tau": 2.0, "pi_prior": (1.0, 9.0)}),
        ([*NINE, 5.0, 1000.0], {}),
        ([*NINE, 500.0, 1000.0], {"max_outliers": 1}),
        ([3, 4, 5, 8], {"max_outliers": 1}),
        ([1, 2, 3, 900, -2000], {"max_outliers": 2}),
        ([3, 3, 3, 3, 3, 3, 4, 4, 2, 6], {}),
        ([1, 1.001, 1.002, 1.001, 1, 1.003, 2, 3], {}),
    ],
)
def test_agrees_with_enumeration(enumeration, x, changes):
    check_against(enumeration(x, **options(**changes)), fit(x, **changes))


@pytest.mark.parametrize("side", ["both", "max"])
def test_covers_both_modes(enumeration, side):
    changes = {"side": side, "pi_prior": (0.5, 60.0)}
    truth = enumeration(TWO_MODES, **options(**changes))
    assert len(signal.find_peaks(truth.log_sigma_density, prominence=0.005)[0]) == 2
    check_against(truth, fit(TWO_MODES, **changes))


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from([4, 7, 30, 300]), st.integers(-200, 200), st.floats(-1e6, 1e6))
def test_order_units_offset_and_mirror_change_nothing(seed, n, exponent, offset):
    rng = np.random.default_rng(seed)
    x = rng.standard_t(3, n)
    order, most = rng.permutation(n), default_max_outliers(n)
    for side, mirrored in [("both", "both"), ("max", "min")]:
        plain = fit(x, max_outliers=most, side=side)
        assert_array_equal(fit(x[order], max_outliers=most, side=side).log_odds, plain.log_odds[:, order])
        moved = fit(-(x + offset) * 10.0**exponent, max_outliers=most, side=mirrored)
        assert_allclose(moved.log_odds, plain.log_odds, atol=1e-3)
        assert_allclose(moved.count, plain.count, atol=1e-4)
        assert special.expit(plain.log_odds).sum() == pytest.approx(
            plain.count[0] @ np.arange(most + 1), abs=1e-4
        )


@pytest.mark.parametrize("n", [12, 400])
@pytest.mark.parametrize("gross", [1e6, -1e12, 1e60, 1.7e308])
def test_a_gross_error_is_as_good_as_removed(n, gross):
    x = np.append(stats.norm.ppf((np.arange(n) + 0.5) / n), 5.0)
    found = fit(np.append(x, gross))
    without = fit(x, max_outliers=2, pi_prior=(1.5, 0.5))
    assert 50 < found.log_odds[0, -1] <= 500
    assert_allclose(special.expit(found.log_odds[0, :-1]), special.expit(without.log_odds[0]), atol=0.02)


@pytest.mark.parametrize("side", ["both", "max"])
@pytest.mark.parametrize("n", [4, 5, 7, 12, 30, 116, 506])
def test_the_kernel_agrees_with_sums_in_logs_at_the_same_nodes(n, side):
    rng = np.random.default_rng(n)
    x = rng.standard_normal((7, n))
    x[1], x[2], x[3] = np.exp(x[1]), rng.standard_t(2, n), np.round(8 * x[3]) + np.arange(n) % 3 / 4
    x[4, : n // 8] += 6
    x[5, :2], x[6, : n // 3] = (1e6, -1e12) if n < 30 else (60, -80), 1e4
    prior = JointPrior(
        **options(max_outliers=default_max_outliers(n), side=side, tau=(5.0, 0.5, 40.0)[n % 3])
    )
    for row in lattice.standardise(np.sort(x), prior)[0]:
        mu, sigma, mass = lattice.MuSigmaLattice(n, prior).nodes(row, np.empty(0))
        mu, sigma, mass = (part[mass > 1e-9] for part in (mu, sigma, mass))
        subsets = Subsets((row - mu[:, None]) / sigma[:, None], prior)
        assert_allclose(special.softmax(subsets.log_likelihood - (n - 1) * np.log(sigma)), mass, atol=1e-4)
        assert_allclose(
            mass @ np.exp(subsets.log_count), joint_posterior(row[None], prior).count[0], atol=1e-3
        )


def test_the_kernel_is_compiled_under_a_progress_line_and_for_every_later_call(monkeypatch):
    from hstar_bayes.models.joint import kernel

    seen = []

    @contextmanager
    def progress(description, total):
        yield lambda: None
        seen.append((description, len(kernel.integrate.signatures)))

    monkeypatch.setattr(lattice, "progress", progress)
    lattice._kernel.cache_clear()
    fit(NINE)
    fit(np.arange(300), side="min")
    assert seen == [("Compiling the joint model", 1)] and len(kernel.integrate.signatures) == 1


def test_a_gross_error_on_the_other_side_is_ordinary():
    found = fit([*NINE, -1e12], side="max")
    assert np.isfinite(found.log_odds).all()
    assert found.log_odds.argmin() == 9


@pytest.mark.parametrize("side", ["both", "max"])
def test_central_weights_match_the_values_they_stand_for(monkeypatch, side):
    rng = np.random.default_rng(1)
    x = rng.standard_normal((6, 2000))
    x[1, :8] += 5
    x[2] = np.round(2 * x[2])
    x[3] = np.exp(x[3])
    x[4, :14] *= 1e9
    x[5] = np.repeat([-1.0, 0.0, 1.0], [8, 1984, 8]) if side == "both" else rng.uniform(size=2000)
    assert (centre.tail_depth(np.sort(x), 10) > 0).all()
    quick = fit(x, max_outliers=10, side=side)
    monkeypatch.setattr(centre, "tail_depth", lambda ordered, most: np.zeros(len(ordered), int))
    full = fit(x, max_outliers=10, side=side)
    assert_allclose(quick.log_odds, full.log_odds, atol=2e-3)
    assert_allclose(quick.count, full.count, atol=1e-4)


def test_equal_values_get_equal_odds_whatever_the_batch():
    x = np.round(np.random.default_rng(2).standard_t(4, (150, 250)) * 2)
    found = fit(x)
    for row in (0, 149):
        assert (
            np.unique(np.column_stack([x[row], found.log_odds[row]]), axis=0).shape[0]
            == np.unique(x[row]).size
        )
        assert_allclose(fit(x[row]).log_odds[0], found.log_odds[row], atol=1e-9)


def test_finds_planted_values_among_100_000():
    x = np.random.default_rng(3).standard_normal(100_000)
    x[[5, 50, 500]] = 7.0, -8.0, 1e12
    found = fit(x, max_outliers=30)
    assert np.flatnonzero(found.log_odds[0] > 2).tolist() == [5, 50, 500]


@pytest.mark.parametrize("pi_prior", [(0.5, 0.5), (2.0, 300.0)])
def test_prior_count_is_a_cut_beta_binomial(pi_prior):
    mass = stats.betabinom.pmf(np.arange(8), 200, *pi_prior)
    assert_allclose(prior_count(200, 7, pi_prior), mass / mass.sum())


def test_default_leaves_a_majority_ordinary():
    assert all(1 <= default_max_outliers(n) < n / 2 for n in range(4, 2000))


def test_refuses_what_has_no_posterior():
    with pytest.raises(DataError, match="5 or more of 8 are equal"):
        fit([1, 1, 1, 1, 1, 2, 3, 4])
    with pytest.raises(DataError, match="finite"):
        fit([*NINE, np.nan])


@pytest.mark.parametrize(
    "changes", [{"max_outliers": 5}, {"side": "up"}, {"tau": 0.0}, {"pi_prior": (1, -1)}]
)
def test_refuses_senseless_options(changes):
    with pytest.raises(ValueError, match=next(iter(changes))):
        hb.posterior_outlier_probability(NINE, model="joint", **changes)


def test_import_leaves_the_compilers_unloaded():
    code = "import sys, hstar_bayes.models.joint; print({'numba', 'pymc', 'scipy.stats'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
