"""The null distributions against published tables, closed forms and brute force."""

from pathlib import Path

import mpmath
import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import hstar_bayes as hb
from hstar_bayes.distributions.clean_samples import draw_ends
from hstar_bayes.distributions.lookup import resolve_family
from hstar_bayes.extremes import Ends, split

REFERENCE = Path(__file__).parents[1] / "reference"


def brute_force(distribution, n, size, sign=1):
    x = np.sort(sign * distribution.rvs((size, n), random_state=np.random.default_rng(5)), axis=1)
    rest = x[:, :-1]
    return np.sqrt(((rest - x[:, -1:]) ** 2).mean(axis=1) / (2 * rest.var(axis=1, ddof=1)))


def test_all_normal_critical_values():
    table = pd.read_csv(REFERENCE / "critical_normal.csv")
    assert len(table) == 450
    for n, rows in table.groupby("n"):
        np.testing.assert_allclose(hb.null_distribution(n).isf(rows.alpha), rows.critical, rtol=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("n", [4, 10, 30, 102, 1002])
def test_lognormal_critical_values(n):
    rows = pd.read_csv(REFERENCE / "critical_lognormal.csv").query("n == @n")
    null = hb.null_distribution(n, family=stats.lognorm(1))
    np.testing.assert_allclose(null.isf(rows.alpha), rows.critical, rtol=0.03)


@pytest.mark.parametrize("n", [4, 30, 1000, 100_000])
@pytest.mark.parametrize("p", [1e-15, 1e-40, 1e-100])
def test_the_tail_keeps_its_relative_accuracy(n, p):
    null = hb.null_distribution(n)
    h = float(null.isf(p))
    with mpmath.workdps(40):
        t2 = (2 * mpmath.mpf(h) ** 2 - mpmath.mpf(n - 2) / (n - 1)) * (n - 1) / n
        x, a = (n - 2) / (n - 2 + t2), mpmath.mpf(n - 2) / 2
        # The incomplete beta function, by a series that converges for any x below 1.
        series = mpmath.hyp2f1(a + 0.5, 1, a + 1, x, maxterms=10**6)
        exact = float(n / 2 * x**a * mpmath.sqrt(1 - x) * series / (a * mpmath.beta(a, 0.5)))
    assert null.sf(h) == pytest.approx(exact, rel=1e-8, abs=0)
    assert exact == pytest.approx(p, rel=1e-7, abs=0)


@pytest.mark.parametrize("n", [4, 7, 40, 300])
def test_the_body_matches_brute_force(n):
    assert stats.kstest(brute_force(stats.norm(), n, 20_000), hb.null_distribution(n).cdf).pvalue > 0.001


def test_the_body_is_not_the_bonferroni_bound():
    assert hb.null_distribution(1002).sf(2.4405) == pytest.approx(0.4, abs=0.002)


def test_large_samples_join_the_recursion_smoothly():
    medians = [hb.null_distribution(n).isf(0.5) for n in range(252, 292)]
    assert np.abs(np.diff(medians, 3)).max() < 1e-7


def test_a_huge_sample_reaches_the_law_of_a_normal_maximum():
    n, z = 10**8, np.array([5.4, 5.8, 6.4])
    expected = -np.expm1(n * stats.norm.logcdf(z))
    np.testing.assert_allclose(hb.null_distribution(n).sf(np.sqrt((z * z + 1) / 2)), expected, rtol=1e-4)


@pytest.mark.parametrize(("n", "family"), [(4, "normal"), (30, "normal"), (500, "normal"), (12, "gamma(2)")])
def test_the_methods_agree_with_each_other(n, family):
    null = hb.null_distribution(n, family=family, draws=200_000)
    q = np.array([0.05, 0.5, 0.99])
    np.testing.assert_allclose(null.cdf(null.ppf(q)), q, atol=1e-8)
    h = np.linspace(*null.ppf([0.05, 0.9]), 4001)
    assert integrate.trapezoid(null.pdf(h), h) == pytest.approx(
        0.85, abs=1e-5 if null.draws is None else 0.005
    )
    assert stats.kstest(null.rvs(2000, rng=1), null.cdf).pvalue > 0.001
    assert null.sf(0.5) == 1
    assert null.pdf(0.5) == 0
    assert np.isnan(null.sf(np.nan))


@pytest.mark.parametrize("side", ["max", "min"])
@pytest.mark.parametrize("n", [10, 300])
@pytest.mark.parametrize(
    "family", [stats.expon(), stats.t(4), stats.cauchy(), stats.beta(2, 5)], ids=lambda d: d.dist.name
)
def test_simulated_nulls_match_brute_force(family, n, side):
    null = hb.null_distribution(n, family=family, side=side, draws=100_000)
    assert stats.kstest(brute_force(family, n, 6000, 1 if side == "max" else -1), null.cdf).pvalue > 0.001


@pytest.mark.parametrize(("family", "n"), [(stats.norm(), 56), (stats.lognorm(1), 126)])
def test_the_shortcut_for_large_samples_holds_where_it_starts(family, n):
    quick = draw_ends(resolve_family(family).only, n, 3, 30_000, np.random.default_rng(1))
    assert quick.ordered is None
    whole = Ends.of(np.sort(family.rvs((30_000, n), random_state=np.random.default_rng(2))), 3)
    for side in ("min", "both"):
        assert (
            stats.ks_2samp(split(quick, 3, side).distance[:, 2], split(whole, 3, side).distance[:, 2]).pvalue
            > 0.001
        )


def test_a_simulated_p_value_is_never_zero_and_has_an_error():
    null = hb.null_distribution(10, family="expon", draws=9999)
    assert null.sf(1e9) == pytest.approx(1e-4)
    assert null.sf_error(null.isf(0.5)) == pytest.approx(0.005, rel=0.01)
    with pytest.raises(ValueError, match="raise draws"):
        null.isf(1e-6)


@pytest.mark.parametrize("family", [stats.gamma(2, loc=1e9, scale=3), stats.gamma(a=2), "gamma(2)"])
def test_only_the_shape_of_a_family_matters(family):
    expected = hb.null_distribution(9, family=stats.gamma(2), draws=2000).sf(2.5)
    assert hb.null_distribution(9, family=family, draws=2000).sf(2.5) == expected


@pytest.mark.parametrize("family", [stats.norm, stats.norm(3, 2), stats.Normal(mu=1, sigma=4), "norm"])
def test_every_spelling_of_normal_is_exact(family):
    assert hb.null_distribution(9, family=family).draws is None


def test_own_and_new_style_distributions():
    class Ramp(stats.rv_continuous):
        def _pdf(self, x):
            return 2 * x

        def _ppf(self, q):
            return np.sqrt(q)

    for family, same in (
        (Ramp(a=0, b=1, name="ramp"), stats.beta(2, 1)),
        (stats.Uniform(a=2, b=5), stats.uniform()),
    ):
        null = hb.null_distribution(8, family=family, side="min", draws=50_000)
        assert stats.kstest(brute_force(same, 8, 5000, -1), null.cdf).pvalue > 0.001


def test_a_generalised_null_matches_brute_force():
    weights = np.arange(1.0, 9)
    h = hb.hstar(np.random.default_rng(3).normal(size=(5000, 8)), eta=3, weights=weights)
    assert stats.kstest(h, hb.null_distribution(8, eta=3, weights=weights, draws=50_000).cdf).pvalue > 0.001


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"n": 3}, "n must be at least 4"),
        ({"n": 10.5}, "whole number"),
        ({"family": stats.gamma}, "no data here to fit"),
        ({"family": stats.poisson(3)}, "continuous"),
        ({"family": "gamme(2)"}, "did you mean 'gamma'"),
        ({"family": "beta(2)"}, "a number for each of: a, b"),
        ({"family": stats.gamma(-1)}, "invalid parameters"),
        ({"family": stats.t(np.inf)}, "invalid parameters"),
        ({"family": stats.gamma([1, 2])}, "single distribution"),
        ({"family": 3}, "scipy.stats distribution"),
        ({"family": "expon", "draws": 10**11}, "exceed the limit"),
        ({"executor": "dask"}, "executor"),
        ({"rng": -1}, "rng"),
    ],
)
def test_senseless_options(options, cause):
    with pytest.raises(ValueError, match=cause):
        hb.null_distribution(**{"n": 10, **options})
