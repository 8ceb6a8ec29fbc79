"""Plots stay readable with dozens of flags, and say what they leave unlabelled."""

import functools
import itertools

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.text import Text

import hstar_bayes as hb
from hstar_bayes import plots
from hstar_bayes.plots import svg
from hstar_bayes.plots.chart import draw_chart

pytestmark = pytest.mark.filterwarnings("ignore::hstar_bayes.ReliabilityWarning")

DOSES = np.repeat(np.geomspace(0.01, 100, 20), 20)
MODELS = ["scattered", "cluster", "hundred", "unknown", "joint", "replicates", "given", "curve"]


def planted(n, count, low=8, high=14, signs=(-1, 1)):
    rng = np.random.default_rng(1)
    x = rng.normal(size=n)
    x[:: n // count][:count] = rng.uniform(low, high, count) * rng.choice(signs, count)
    return pd.Series(x, [f"HOSPITAL-WEST-PATIENT-{at:05}" for at in range(n)])


@functools.cache
def result(name):
    x, options = {
        "fifteen": (planted(300, 15), {"max_outliers": 15}),
        "scattered": (planted(600, 30), {"max_outliers": 35}),
        "cluster": (planted(600, 30, 8, 8.5, [1]), {"max_outliers": 35}),
        "hundred": (planted(2000, 100), {"max_outliers": 100}),
        "unknown": (planted(3000, 30, 58, 62, [1]), {"family": "unknown", "max_outliers": 40}),
        "joint": (planted(600, 30), {"model": "joint", "max_outliers": 35, "simulations": 1000}),
        "replicates": (planted(1200, 30), {"replicates": np.repeat(np.arange(300), 4)}),
        "given": (planted(400, 30) + DOSES / 4, {"given": DOSES}),
        "curve": (planted(400, 30) + 50 / (1 + 1 / DOSES), {"given": DOSES, "curve": "logistic4"}),
    }[name]
    return hb.posterior_outlier_probability(x, draws=100, **options)


def assert_readable(figure):
    figure.draw_without_rendering()
    texts = []
    for ax in figure.axes:
        texts += [*ax.texts, *ax.get_legend().get_texts()]
        for axis in (ax.xaxis, ax.yaxis):
            low, high = sorted(axis.get_view_interval())
            texts += [tick.label1 for tick in axis.get_major_ticks() if low <= tick.get_loc() <= high]
    boxes = [(one.get_text(), Text.get_window_extent(one)) for one in texts]
    assert not [(a, b) for (a, one), (b, other) in itertools.combinations(boxes, 2) if one.overlaps(other)]
    page = figure.bbox.padded(1)
    assert not [text for text, box in boxes if not (page.contains(*box.min) and page.contains(*box.max))]
    assert min(one.get_fontsize() for one in texts) >= 8


@pytest.fixture(autouse=True)
def closes_figures():
    yield
    pyplot.close("all")


@pytest.mark.parametrize("name", MODELS)
def test_overview_marks_every_flag_and_counts_its_labels(name):
    post = result(name)
    flags, figure = len(post.decide().outliers), post.plot()
    assert flags >= 30
    assert_readable(figure)
    assert figure.get_figheight() == 7
    for ax in (ax for ax in figure.axes if ax.texts):
        *labels, note = (one.get_text() for one in ax.texts)
        assert note.startswith(f"{len(labels)} most extreme\nof {len(post.candidates)} labelled")
        assert [label.split(":")[0][-5:] for label in labels] == [
            label[-5:] for label in post.candidates.index[: len(labels)]
        ]
        assert [len(one.get_xdata()) for one in ax.lines if one.get_label() == "flagged"] == [flags]


@pytest.mark.parametrize("name", ["hundred", "unknown", "given"])
def test_charts_are_readable_at_the_size_of_a_report(name):
    finding, drawn = result(name)._finding, []
    for kind in finding.charts:
        svg.as_svg(lambda ax, kind=kind: drawn.append(draw_chart(finding, kind, ax)))
        assert_readable(drawn[-1].figure)


def test_unlabelled_points_off_the_scale_are_counted():
    assert result("unknown").plot("tail").axes[0].texts[-1].get_text().endswith("20 more off scale")


def test_a_few_are_all_labelled_unless_the_axes_are_too_low():
    post = result("fifteen")
    assert [": P" in one.get_text() for one in plots.plot_data(post).texts] == [True] * 15
    ax = plots.plot_data(post, ax=pyplot.figure(figsize=(6, 1.8)).add_subplot())
    assert ax.texts[-1].get_text() == f"{len(ax.texts) - 1} most extreme\nof 15 labelled"


def test_a_long_count_has_bars_wide_enough_to_see():
    post = result("hundred")
    ax = plots.plot_count(post)
    assert_readable(ax.figure)
    prior, *bars = ax.patches
    assert bars[-1].get_window_extent().width > 3
    np.testing.assert_allclose(prior.get_data().values, post.prior_count)
    np.testing.assert_allclose([bar.get_height() for bar in bars], post.count)


@pytest.mark.parametrize(("count", "size"), [(100, None), (30, (6.4, 3.0))])
def test_paired_plot_draws_every_case_and_names_those_that_fit(count, size):
    pre = planted(1000, count, signs=[1])
    post = pre / 2 + np.random.default_rng(2).normal(size=1000)
    test = hb.paired_test(pre, post, cases=list(pre.nlargest(count).index))
    ax = test.plot(size and pyplot.figure(figsize=size, layout="constrained").add_subplot())
    assert_readable(ax.figure)
    assert ax.figure.get_figheight() < 9
    assert [len(one.get_xdata()) for one in ax.lines] == [count] * 3
    assert ax.get_ylabel() == f"case ({len(ax.get_yticks())} of {count} are labelled)"


@pytest.mark.parametrize(("kind", "shown"), [("forest", 40), ("prior_posterior", 3)])
def test_diagnostics_say_how_many_candidates_they_show(kind, shown):
    figure = result("hundred").plot(kind)
    assert figure.get_suptitle().startswith(f"The {shown} most extreme of 100 candidates")
    assert figure.get_figheight() < 11
