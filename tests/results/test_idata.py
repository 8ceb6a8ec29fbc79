"""Independent draws, shifts and sensitivity, against closed forms and SciPy."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hstar_bayes as hb

pytestmark = [
    pytest.mark.filterwarnings(r"ignore:\s*ArviZ is undergoing"),
    pytest.mark.filterwarnings("ignore::hstar_bayes.ReliabilityWarning"),
]

ORDINARY = stats.norm.ppf((np.arange(29) + 0.5) / 29)
MODELS = ["nested", "joint"]


def fit(x, **options):
    return hb.posterior_outlier_probability(x, **{"simulations": 1000} | options)


def flat(post, name, group="posterior"):
    values = post.idata[group][name].to_numpy()
    return values.reshape(-1, *values.shape[2:])


@pytest.mark.parametrize("options", [{}, {"formula": "paper"}, {"model": "joint"}, {"family": "t(4)"}])
def test_draws_of_l_have_the_candidates_probabilities(options):
    post = fit(np.append(ORDINARY, [3.6, -3.0]), draws=2500, pi_prior=(1, 2), **options)
    assert post.idata["posterior"]["L"].dims == ("chain", "draw", "candidate")
    assert post.idata["posterior"]["L"].shape[:2] == (4, 2500)
    np.testing.assert_allclose(flat(post, "L").mean(axis=0), post.candidates["probability"], atol=0.02)
    assert post.diagnostics()["ess_bulk"].min() > 8000


@pytest.mark.parametrize("formula", ["bayes", "paper"])
def test_pi_and_the_prior_follow_their_closed_forms(formula):
    post = fit(np.append(ORDINARY, -3.2), max_outliers=1, pi_prior=(2, 5), tau=3, formula=formula)
    p, prior = post.candidates["probability"].item(), stats.beta(2, 5).cdf

    def mixture(pi):
        return p * stats.beta.cdf(pi, 3, 5) + (1 - p) * stats.beta.cdf(pi, 2, 6)

    assert stats.kstest(flat(post, "pi")[:, 0], prior if formula == "paper" else mixture).pvalue > 0.001
    assert stats.kstest(flat(post, "pi", "prior")[:, 0], prior).pvalue > 0.001
    assert stats.kstest(-flat(post, "delta", "prior")[:, 0], stats.halfnorm(0, 3).cdf).pvalue > 0.001
    assert flat(post, "L", "prior").mean() == pytest.approx(2 / 7, abs=0.03)


@pytest.mark.parametrize("likelihood", ["exact", "kde"])
def test_interval_of_delta_matches_the_noncentral_t(likelihood):
    post = fit(np.append(ORDINARY, -4.0), max_outliers=1, likelihood=likelihood)
    t, delta, z = (
        4 / ORDINARY.std(ddof=1) * np.sqrt(29 / 30),
        np.arange(0.005, 12, 0.01),
        np.arange(-8, 8, 0.05),
    )
    p_max = (stats.norm.pdf(z) * stats.norm.cdf(z + delta[:, None]) ** 29).sum(axis=1)
    mass = np.cumsum(stats.nct.pdf(t, 28, delta * np.sqrt(29 / 30)) / p_max * stats.norm.pdf(delta, 0, 5))
    expected = -np.interp([0.95, 0.5, 0.05], mass / mass[-1], delta + 0.005)
    row = post.shifts(0.9).iloc[0]
    np.testing.assert_allclose(row[["delta_low", "delta", "delta_high"]].astype(float), expected, atol=0.04)
    drawn = flat(post, "delta")[flat(post, "L") == 1]
    np.testing.assert_allclose(np.quantile(drawn, [0.05, 0.5, 0.95]), expected, atol=0.15)
    assert not row["limited_by_prior"]


def test_shift_in_the_datas_units_matches_a_grid_over_shift_and_sigma():
    x = 50 + 10 * np.append(ORDINARY, 8.0)
    shift, sigma = np.arange(0.25, 200, 0.5)[:, None], np.geomspace(4, 40, 400)
    z = np.arange(-8, 8, 0.05)
    sizes = np.linspace(0, 50, 501)
    p_max = np.interp(
        shift / sigma, sizes, (stats.norm.pdf(z) * stats.norm.cdf(z + sizes[:, None]) ** 29).sum(1)
    )
    log_density = (
        stats.norm.logpdf(shift, 0, 5 * sigma)
        + stats.norm.logpdf(80, shift, sigma * np.sqrt(30 / 29))
        - 28 * np.log(sigma)
        - 28 * x[:-1].var(ddof=1) / (2 * sigma**2)
    )
    mass = np.cumsum((np.exp(log_density - log_density.max()) / p_max).sum(axis=1))
    expected = np.interp([0.025, 0.5, 0.975], mass / mass[-1], shift[:, 0] + 0.25)
    found = fit(x, max_outliers=1, likelihood="exact").shifts()[["shift_low", "shift", "shift_high"]]
    np.testing.assert_allclose(found.iloc[0], expected, atol=0.7)


@pytest.mark.parametrize("options", [{}, {"tau": 1}, {"family": "gamma(2)"}, {"model": "joint"}])
def test_gross_error_has_its_true_size(options):
    post = fit(100 + 3 * np.append(ORDINARY, 1000), **options)
    row = post.shifts().iloc[0]
    assert 2980 < row["shift_low"] < 3000 < row["shift_high"] < 3020
    assert np.median(flat(post, "shift")[:, 0]) == pytest.approx(3000, abs=3)
    assert row["distance"] > 900
    assert row["limited_by_prior"] == ("model" not in options)
    if "model" in options:
        assert row["delta_low"] < 1000 < row["delta_high"]
    else:
        assert row["delta"] < options.get("tau", 5) * np.sqrt(30)


@pytest.mark.parametrize("model", MODELS)
def test_shifts_follow_the_units_and_the_side(model):
    x, columns = np.append(ORDINARY, 7.0), ["shift_low", "shift", "shift_high"]
    plain = fit(x, model=model, side="max").shifts().iloc[0]
    for scale in (-20, -1e295):
        post = fit(scale * (x + 5), model=model, side="min")
        found = post.shifts()[columns].iloc[0].to_numpy()
        np.testing.assert_allclose(found[::-1] / scale, plain[columns].astype(float), atol=0.1)
        assert np.median(flat(post, "shift")[:, 0]) / scale == pytest.approx(plain["shift"], abs=0.15)
        if model == "joint":
            assert np.median(flat(post, "mu")) / scale == pytest.approx(5, abs=0.1)
    assert np.isnan(plain["factor"])


@pytest.mark.parametrize("model", MODELS)
def test_shift_whose_square_would_overflow(model):
    assert fit(np.append(ORDINARY, 1e200), model=model).shifts()["shift"].iloc[0] == pytest.approx(1e200)


@pytest.mark.parametrize("model", MODELS)
def test_log_transform_gives_a_factor(model):
    row = fit(np.append(np.exp(ORDINARY / 10), 0.001), transform="log", model=model).shifts().iloc[0]
    assert 0.0007 < row["factor_low"] < 0.001 < row["factor_high"] < 0.0014
    assert row["shift"] == pytest.approx(np.log(row["factor"]))


def test_joint_shifts_match_the_draws_in_which_a_candidate_is_an_outlier():
    post = fit(np.append(ORDINARY, [3.8, -3.0]), model="joint", draws=10_000)
    table = post.shifts(0.8)
    for j in range(2):
        for name in ("delta", "shift"):
            drawn = flat(post, name)[flat(post, "L")[:, j] == 1, j]
            found = table[[f"{name}_low", name, f"{name}_high"]].iloc[j]
            np.testing.assert_allclose(found, np.quantile(drawn, [0.1, 0.5, 0.9]), atol=0.08)
    assert table["shift"].notna().all()


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(30),
        pd.Index(["a/$é\n"] * 30),
        pd.date_range("2020-01-01", periods=30, tz="UTC"),
        pd.MultiIndex.from_product([["a", "b"], range(15)]),
    ],
    ids=["integers", "repeated", "dates", "tuples"],
)
def test_draws_survive_netcdf(model, index, tmp_path):
    import arviz as az

    post = fit(pd.Series(np.append(ORDINARY, 6.0), index=index), model=model, draws=50)
    post.idata.to_netcdf(tmp_path / "draws.nc")
    back = az.from_netcdf(tmp_path / "draws.nc")
    labels = back["posterior"]["candidate"].to_numpy().tolist()
    assert labels == post.to_xarray()["candidate"].to_numpy().tolist()
    assert len(set(labels)) == len(post.candidates)
    for group in ("prior", "posterior"):
        for name in ("delta", "pi", "L", "shift"):
            np.testing.assert_array_equal(back[group][name], post.idata[group][name])
    assert json.loads(back.attrs["settings"])["model"] == model
    assert back["posterior"].attrs["format_version"] == 1


def test_draws_go_straight_into_arviz_and_repeat():
    import arviz as az

    post, again, other = (fit(np.append(ORDINARY, 4.0), rng=rng) for rng in (None, None, 1))
    np.testing.assert_array_equal(flat(post, "shift"), flat(again, "shift"))
    assert not np.array_equal(flat(post, "pi"), flat(other, "pi"))
    summary, table = az.summary(post.idata, var_names=["delta", "pi"], round_to="none"), post.diagnostics()
    assert list(table) == ["mean", "sd", "mcse_mean", "ess_bulk", "ess_tail", "r_hat"]
    shared = ["mean", "sd", "mcse_mean", "ess_bulk", "r_hat"]
    np.testing.assert_allclose(table[shared], summary.loc[table.index, shared].astype(float), rtol=1e-3)


@pytest.mark.parametrize("options", [{"likelihood": "exact"}, {"formula": "paper"}, {"model": "joint"}])
def test_sensitivity_equals_a_fresh_analysis(options):
    x, options = np.append(ORDINARY, [3.6, -3.0]), options | {"max_outliers": 2}
    table = fit(x, **options).sensitivity(taus=[2], pi_priors=[(1, 9)])
    for varied, value in (("tau", 2), ("pi_prior", (1, 9))):
        columns = ["value", "probability", "nested_probability"]
        fresh = fit(x, **options, **{varied: value}).candidates[columns]
        pd.testing.assert_frame_equal(table.loc[table["varied"] == varied, columns], fresh)


def test_senseless_arguments_are_named():
    post = fit(np.append(ORDINARY, 4.0))
    with pytest.raises(ValueError, match="prob must be"):
        post.shifts(95)
    for arguments, message in [
        ({"taus": 3}, "taus must be a list"),
        ({"taus": [-1]}, "tau must be"),
        ({"pi_priors": (1, 9)}, "two shapes"),
        ({"taus": [], "pi_priors": []}, "nothing to vary"),
    ]:
        with pytest.raises(ValueError, match=message):
            post.sensitivity(**arguments)
