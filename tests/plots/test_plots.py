"""The plots of a posterior show its numbers, and stay readable on awkward data."""

import io
import itertools
import subprocess
import sys

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from scipy import stats

import hstar_bayes as hb
from hstar_bayes import plots

pytestmark = pytest.mark.filterwarnings("ignore::hstar_bayes.ReliabilityWarning")

ORDINARY = stats.norm.ppf((np.arange(29) + 0.5) / 29)
SINGLE = [plots.plot_data, plots.plot_likelihoods, plots.plot_count, plots.plot_qq]


def fit(x, **options):
    return hb.posterior_outlier_probability(x, simulations=1000, draws=200, **options)


def bare(size=(6.4, 4.0)):
    figure = Figure(figsize=size, layout="constrained")
    FigureCanvasAgg(figure)
    return figure.add_subplot()


def line(ax, label):
    return next(one for one in ax.lines if one.get_label().startswith(label))


def drawn_text(figure):
    stream = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(stream, format="svg")
    return stream.getvalue()


@pytest.fixture(autouse=True)
def leaves_no_trace():
    pyplot.get_backend()
    before = dict(matplotlib.rcParams)
    yield
    pyplot.close("all")
    assert dict(matplotlib.rcParams) == before


@pytest.fixture(scope="module")
def newcomb():
    return fit(hb.load_dataset("newcomb")["time"])


@pytest.fixture(scope="module")
def awkward():
    index = [f"_${i}\\x$/\n" for i in range(30)]
    return fit(pd.Series(np.append(ORDINARY, 6.0), index=index, name=r"$\bad{ in US$"))


def test_plots_load_only_when_asked_for():
    code = "import sys, hstar_bayes as hb; assert 'matplotlib' not in sys.modules; hb.plots.plot_data; "
    code += "assert not {'matplotlib.pyplot', 'arviz', 'pymc'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.filterwarnings("error::RuntimeWarning", "error:.*(layout|limits|singular):UserWarning")
@pytest.mark.parametrize(
    ("x", "options"),
    [
        ([1, 2, 3, 9], {}),
        (np.append(ORDINARY, [1e200, -5]), {}),
        (np.append(np.exp(ORDINARY), 1e40), {"transform": "log"}),
        (np.append(ORDINARY, [np.nan, -1000]), {"model": "joint", "side": "min"}),
        (np.append(stats.expon.ppf(stats.norm.cdf(ORDINARY)), [12, -1]), {"family": "expon"}),
        ([3] * 20 + [2, 2, 4, 4, 9], {"tau": 0.01}),
    ],
    ids=["four", "gross", "log", "joint", "skewed", "coarse"],
)
def test_every_plot_draws_on_bare_axes(x, options):
    post, figure = fit(x, **options), Figure(figsize=(11, 10), layout="constrained")
    axes = figure.subplots(3, 2).ravel()
    for draw, ax in zip(SINGLE, axes, strict=False):
        assert draw(post, ax=ax) is ax
    assert list(plots.plot_sensitivity(post, axes=axes[4:])) == list(axes[4:])
    figure.savefig(io.BytesIO(), dpi=30)
    assert all(ax.get_xlabel() and ax.get_ylabel() and ax.has_data() for ax in axes)
    assert len(axes[0].texts) == len(axes[1].texts) == len(post.candidates)
    assert not pyplot.get_fignums()


def test_data_plot_marks_what_the_rule_flags(newcomb):
    ax = plots.plot_data(newcomb, ax=bare())
    assert line(ax, "flagged").get_xydata().tolist() == [[1, -44], [53, -2]]
    assert line(ax, "not flagged").get_ydata().tolist() == [40]
    assert len(line(ax, "ordinary").get_ydata()) == 63
    assert len({one.get_marker() for one in ax.lines}) == 3
    assert ax.texts[0].get_text() == "2: P > 0.999"
    lenient = plots.plot_data(newcomb, rule=hb.Threshold(0.1), ax=bare())
    assert line(lenient, "flagged").get_ydata().tolist() == [-44, -2, 40]


def test_gross_error_leaves_room_for_the_rest():
    ax = plots.plot_data(fit(np.append(ORDINARY, [1000, -5])), ax=bare())
    values = [-5, ORDINARY[0], ORDINARY[-1], 1000]
    heights = (ax.transData + ax.transAxes.inverted()).transform([(0, value) for value in values])[:, 1]
    assert (np.diff([0, *heights, 1]) > 0).all()
    assert heights[2] - heights[1] > 0.2
    assert "compressed" in ax.get_ylabel()
    assert 1000 in ax.get_yticks()


def test_large_sample_is_thinned_and_says_so():
    x = np.random.default_rng(0).normal(size=100_000)
    post = fit(x, likelihood="exact")
    shown = line(plots.plot_data(post, ax=bare()), "ordinary")
    assert len(shown.get_ydata()) <= 2000
    assert "of 99,997 shown" in shown.get_label()
    assert np.isin(np.sort(x)[-25:-3], shown.get_ydata()).all()
    assert len(line(plots.plot_qq(post, ax=bare()), "ordinary").get_ydata()) <= 400


def test_data_plot_counts_the_impossible_values_that_it_leaves_out():
    ax = plots.plot_data(fit(np.append(ORDINARY, [-99, -999]), bounds=(-10, None)), ax=bare())
    assert "2 impossible values not drawn" in ax.get_xlabel()


def test_exact_likelihoods_integrate_to_one():
    ax = plots.plot_likelihoods(fit(np.append(ORDINARY, 4.0), likelihood="exact"), ax=bare())
    for name in ("no outlier", "outlier"):
        h, density = line(ax, name).get_data()
        assert np.trapezoid(density, h) == pytest.approx(1, abs=0.001)


def test_gap_between_the_likelihoods_is_the_bayes_factor(newcomb):
    ax = plots.plot_likelihoods(newcomb, ax=bare())
    (h, null), (_, outlier) = line(ax, "no outlier").get_data(), line(ax, "outlier").get_data()
    rows = newcomb.candidates.loc[[54, 41]]
    gaps = np.interp(rows["hstar"], h, np.log(outlier / null))
    np.testing.assert_allclose(gaps, rows["log_bayes_factor"], atol=0.02)
    np.testing.assert_allclose(line(ax, "flagged").get_xdata(), newcomb.candidates["hstar"].iloc[:2])


def test_count_qq_and_sensitivity_show_the_posteriors_numbers(newcomb):
    bars = [bar.get_height() for bar in plots.plot_count(newcomb, ax=bare()).patches]
    np.testing.assert_allclose(bars, [*newcomb.prior_count, *newcomb.count])
    expected, observed = line(plots.plot_qq(newcomb, ax=bare()), "ordinary").get_data()
    quantiles, values = stats.probplot(hb.load_dataset("newcomb")["time"].drop([2, 54]), fit=False)
    np.testing.assert_allclose(expected, quantiles, atol=0.005)
    np.testing.assert_array_equal(observed, values)
    ax = plots.plot_sensitivity(newcomb)[0]
    taus, probabilities = (
        np.array([float(t.get_text()) for t in ax.get_xticklabels()]),
        ax.lines[2].get_ydata(),
    )
    assert probabilities[taus == 5] == pytest.approx(newcomb.candidates.loc[41, "nested_probability"])


def test_users_text_stays_text(awkward):
    overview = drawn_text(awkward.plot())
    assert r">$\bad{ in US$<" in overview
    assert r"_$29\x$/\n: P" in overview
    assert r"_$29\x$/\n<" in drawn_text(awkward.plot("sensitivity"))


@pytest.mark.parametrize("kind", ["trace", "rank", "forest", "ess", "prior_posterior"])
def test_diagnostics_are_labelled_figures(awkward, kind):
    figure = plots.plot_diagnostics(awkward, kind, candidates=awkward.decide().outliers)
    assert isinstance(figure, Figure)
    assert r"delta[_$29\x$" in drawn_text(figure)
    assert all(ax.get_xlabel() for ax in figure.axes if ax.axison and ax.has_data())


def test_joint_diagnostics_show_its_own_variables():
    post = fit(np.append(ORDINARY, 6.0), model="joint")
    assert {ax.get_title() for ax in post.plot("trace").axes} == {"mu", "sigma", "pi"}
    assert [ax.get_title() for ax in post.plot("prior_posterior").axes] == ["pi", "count"]
    with pytest.raises(ValueError, match="nothing by candidate"):
        plots.plot_diagnostics(post, "trace", candidates=[29])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda post: post.plot("energy"), "needs method='mcmc'"),
        (lambda post: post.plot("pie"), "kind must be one of"),
        (lambda post: plots.plot_diagnostics(post, candidates=[3]), "3 is not the label of a candidate"),
        (lambda post: plots.plot_sensitivity(post, axes=bare()), "two matplotlib Axes"),
        (lambda post: plots.plot_count(post, ax=Figure()), "ax must be"),
        (lambda post: plots.plot_data([1, 2, 3, 4]), "result of posterior_outlier_probability"),
    ],
)
def test_mistakes_are_named_and_open_no_figure(newcomb, call, message):
    with pytest.raises(ValueError, match=message):
        call(newcomb)
    assert not pyplot.get_fignums()


def regression_chart(y, covariate, **options):
    index = [f"PATIENT-SAMPLE-{at:05}" for at in range(len(y))]
    given = pd.DataFrame({"a": covariate}, index=index)
    post = hb.posterior_outlier_probability(pd.Series(y, index), given=given, **options)
    figure = post.plot(next(iter(post._finding.fit.charts())))
    figure.set_size_inches(5.4, 3.5)
    figure.draw_without_rendering()
    return figure.axes[0]


def test_a_log_axis_between_two_powers_of_ten_has_numbers():
    a, noise = np.linspace(0, 1, 40), np.random.default_rng(0).normal(0, 0.03, 40)
    ax = regression_chart(np.exp(3.2 + 0.8 * a + noise), a, transform="log")
    low, high = ax.get_ylim()
    assert ax.get_yscale() == "log" and sum(low <= tick <= high for tick in ax.get_yticks()) >= 3


def test_long_labels_leave_the_ticks_apart():
    a, noise = np.linspace(1e5, 6e5, 40), np.random.default_rng(0).normal(size=40)
    boxes = [tick.get_window_extent() for tick in regression_chart(a / 1e4 + noise, a).get_xticklabels()]
    assert len(boxes) >= 2 and all(left.x1 < right.x0 for left, right in itertools.pairwise(boxes))
