"""NUTS against quadrature. `benchmarks/mcmc_agreement.py` does the same on all the example data."""

import contextlib
import io
import logging
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import special, stats

import hstar_bayes as hb
from hstar_bayes.results import versions

pytestmark = pytest.mark.filterwarnings(r"ignore:\s*ArviZ is undergoing")

# Newcomb's times with a gross error, and a tie for the highest ordinary value.
X = pd.concat([hb.load_dataset("newcomb")["time"], pd.Series([5000, 40], index=[100, 101])])
OPTIONS = {"max_outliers": 5, "simulations": 1000}
VARIANTS = {"bayes": {}, "paper": {"formula": "paper"}, "joint": {"model": "joint"}}
SHORT = {"method": "mcmc", "draws": 20, "chains": 2}


def fit(**options):
    return hb.posterior_outlier_probability(X, **OPTIONS | options)


@pytest.fixture(scope="module")
def fits():
    """Each variant by quadrature and by MCMC, and all that sampling printed or logged."""
    found, chatter = {}, io.StringIO()
    handler = logging.StreamHandler(chatter)
    logging.getLogger("pymc").addHandler(handler)
    with contextlib.redirect_stdout(chatter), contextlib.redirect_stderr(chatter):
        for name, options in VARIANTS.items():
            size = {"draws": 500 if name == "joint" else 1000, "sampler_options": {"tune": 300}}
            found[name] = fit(**options), fit(method="mcmc", **options, **size)
    logging.getLogger("pymc").removeHandler(handler)
    return found | {"chatter": chatter.getvalue()}


@pytest.mark.parametrize("name", VARIANTS)
def test_mcmc_agrees_with_quadrature(fits, name):
    exact, post = fits[name]
    gap = (post.candidates["probability"] - exact.candidates["probability"]).abs().to_numpy()
    assert (gap <= 4 * post._finding.sampled.probability_error).all()
    assert 0 < gap.max() < 0.03
    assert 0 < post.simulation_error < 0.015
    np.testing.assert_allclose(post.count, exact.count, atol=0.03)
    assert post.count.sum() == pytest.approx(1)


@pytest.mark.parametrize("name", VARIANTS)
def test_chains_converge(fits, name):
    exact, post = fits[name]
    assert post.diagnostics()["r_hat"].max() <= 1.01
    assert int(post.idata["sample_stats"]["diverging"].sum()) == 0
    assert post.warnings == exact.warnings


@pytest.mark.parametrize("name", VARIANTS)
def test_draws_agree_with_independent_ones(fits, name):
    exact, post = (one.diagnostics() for one in fits[name])
    error = np.hypot(exact["mcse_mean"], post["mcse_mean"])
    assert ((exact["mean"] - post["mean"]).abs() <= 4 * error).all()
    exact, post = fits[name]
    assert set(post.idata["posterior"].data_vars) == set(exact.idata["posterior"].data_vars)
    recovered = post.idata["posterior"]["L"].mean(("chain", "draw"))
    np.testing.assert_allclose(recovered, exact.candidates["probability"], atol=0.04)


@pytest.mark.parametrize("name", VARIANTS)
def test_verdict_stays_and_equal_values_stay_equal(fits, name):
    exact, post = fits[name]
    assert post.decide().outliers == exact.decide().outliers == [100, 2, 54]
    pd.testing.assert_series_equal(post.candidates["adjusted_p"], exact.candidates["adjusted_p"])
    assert post.candidates.loc[41, "probability"] == post.candidates.loc[101, "probability"]
    assert "by MCMC" in " ".join(str(post).split())


def test_papers_formula_leaves_pi_at_its_prior(fits):
    pi = {name: fits[name][1].idata["posterior"]["pi"].sel(candidate=100) for name in ("bayes", "paper")}
    assert stats.kstest(pi["paper"].to_numpy().ravel(), stats.beta(0.5, 0.5).cdf).statistic < 0.04
    assert stats.kstest(pi["bayes"].to_numpy().ravel(), stats.beta(1.5, 0.5).cdf).statistic < 0.04


def test_joint_sampler_gives_every_value_a_probability(fits):
    exact, post = fits["joint"]
    np.testing.assert_allclose(post.probabilities, exact.probabilities, atol=0.01)
    np.testing.assert_allclose(post.probabilities[post.candidates.index], post.candidates["probability"])


def test_sampling_is_silent(fits):
    assert fits["chatter"] == ""


@pytest.mark.parametrize("name", ["bayes", "joint"])
def test_sampler_statistics_are_kept_saved_and_plotted(fits, name, tmp_path):
    import arviz as az

    post = fits[name][1]
    post.idata.to_netcdf(tmp_path / "draws.nc")
    back = az.from_netcdf(tmp_path / "draws.nc")
    np.testing.assert_array_equal(back["sample_stats"]["energy"], post.idata["sample_stats"]["energy"])
    figure = post.plot("energy")
    assert figure.axes[-1].get_xlabel() == "energy, centred"
    pyplot.close(figure)


@pytest.mark.filterwarnings("ignore:PyTensor could not link")
def test_model_density_is_the_contamination_model():
    """Against SciPy's noncentral t, which shares no code with the tabulated likelihood."""
    x = np.append(stats.norm.ppf(np.linspace(0.05, 0.95, 11)), 4.0)
    post = hb.posterior_outlier_probability(x, max_outliers=1, likelihood="exact", pi_prior=(2, 3), tau=4)
    model = post.pymc_model()
    assert model.coords["candidate"] == (11,)
    assert tuple(model.named_vars_to_dims["delta"]) == ("candidate",)
    logp = model.compile_logp(jacobian=False, mode="FAST_COMPILE")
    t, z = (4 - x[:-1].mean()) / x[:-1].std(ddof=1) * np.sqrt(11 / 12), np.linspace(-10, 10, 2001)
    for delta, pi in [(0.3, 0.2), (3.0, 0.5), (7.0, 0.9)]:
        p_max = np.trapezoid(stats.norm.pdf(z) * stats.norm.cdf(z + delta) ** 11, z)
        b = stats.nct.pdf(t, 10, delta * np.sqrt(11 / 12)) / (12 * p_max * stats.t.pdf(t, 10))
        expected = (
            stats.halfnorm.pdf(delta / 4) * stats.beta.pdf(pi, 2, 3) * pi * (1 - pi) * (pi * b + 1 - pi)
        )
        point = [np.log(np.expm1([delta / 4])), special.logit([pi])]
        found = logp({variable.name: value for variable, value in zip(model.value_vars, point, strict=True)})
        assert found == pytest.approx(np.log(expected), abs=1e-3)


def test_poor_chains_warn_at_the_callers_line_and_repeat_exactly():
    options = {"tune": 5, "nuts": {"target_accept": 0.1}}
    with pytest.warns(hb.ConvergenceWarning, match=r"diverged.*R-hat.*target_accept.*draws=1000") as caught:
        post, again = (fit(**SHORT, sampler_options=options) for _ in range(2))
    warning = caught.pop(hb.ConvergenceWarning)
    assert warning.filename == __file__
    assert str(warning.message) in post.warnings
    assert "may not have converged" in str(post)
    assert options == {"tune": 5, "nuts": {"target_accept": 0.1}}
    assert post.idata["posterior"]["delta"].shape == (2, 20, 5)
    pd.testing.assert_frame_equal(post.candidates, again.candidates)


def test_chains_that_look_good_but_miss_the_answer_are_reported(fits):
    from hstar_bayes.results.convergence import problems

    (message,) = problems(fits["bayes"][1].idata, ("delta", "pi"), np.array([0.2]), np.array([0.01]))
    assert "0.200 away from the one that quadrature gives" in message.words


@pytest.mark.parametrize(("compiler", "expected"), [("", {"mode": "NUMBA"}), ("g++", None)])
def test_numba_stands_in_for_a_missing_compiler(monkeypatch, compiler, expected):
    monkeypatch.setattr("pymc.sample", lambda **options: options)
    monkeypatch.setattr("pytensor.config", SimpleNamespace(cxx=compiler))
    assert versions.sample(None, {}).get("compile_kwargs") == expected


@pytest.mark.parametrize("step", [3, 45])
def test_interrupted_sampling_gives_no_result(monkeypatch, step):
    steps = iter(range(1000))

    def advance():
        if next(steps) == step:
            raise KeyboardInterrupt

    monkeypatch.setattr("hstar_bayes.results.mcmc.progress", lambda *_: contextlib.nullcontext(advance))
    with pytest.raises(KeyboardInterrupt):
        fit(**SHORT, sampler_options={"tune": 10})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"return_inferencedata": False}, "cannot set 'return_inferencedata'"),
        ({"tunes": 5}, "'tunes'.*did you mean 'tune'"),
        ({"tune": -1}, "tune must be at least 0"),
        ({"target_accept": 2}, "target_accept must be"),
    ],
)
def test_senseless_sampler_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        fit(**SHORT, sampler_options=options)
