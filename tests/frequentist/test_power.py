import numpy as np
import pytest
from matplotlib import pyplot
from scipy import stats

import hstar_bayes as hb


def test_power_at_thirty():
    assert hb.power(30, [1.7, 3.7, 6.6]) == pytest.approx([0.109, 0.668, 0.999], abs=0.001)


@pytest.mark.parametrize("alpha", [1e-9, 0.001, 0.05, 0.6])
def test_without_a_shift_the_power_is_alpha(alpha):
    assert hb.power([4, 5, 6, 30, 10_000], 0, alpha=alpha) == pytest.approx(alpha, rel=1e-4)


@pytest.mark.parametrize(("n", "shift", "alpha"), [(4, 3, 0.05), (8, 1, 0.5), (25, 2.5, 0.2)])
def test_exact_power_matches_simulation(n, shift, alpha):
    x = np.random.default_rng(n).normal(size=(100_000, n))
    x[:, 0] += shift
    simulated = np.mean(hb.hstar(x) > hb.null_distribution(n).isf(alpha))
    assert hb.power(n, shift, alpha=alpha) == pytest.approx(simulated, abs=0.005)


@pytest.mark.parametrize(("side", "eta", "shift"), [("min", 2, 1.5), ("max", 1, 4)])
def test_simulated_power_matches_brute_force(side, eta, shift):
    clean, shifted = np.random.default_rng(1).gamma(2, size=(2, 60_000, 10))
    shifted[:, 0] += shift * np.sqrt(2) * (1 if side == "max" else -1)
    critical = np.quantile(hb.hstar(clean, side=side, eta=eta), 0.95)
    expected = np.mean(hb.hstar(shifted, side=side, eta=eta) > critical)
    found = hb.power(10, [0, shift], family="gamma(2)", side=side, eta=eta, draws=40_000)
    assert found[0] == pytest.approx(0.05, abs=0.004)
    assert found[1] == pytest.approx(expected, abs=0.02)


def test_power_broadcasts():
    grid = hb.power(np.array([[30], [10]]), [2, 5])
    assert grid.tolist() == [[hb.power(n, shift) for shift in (2, 5)] for n in (30, 10)]


@pytest.mark.parametrize(("shift", "wanted"), [(1.7, 0.1), (3.7, 0.8), (3.7, 0.66), (4, 0.74)])
def test_sample_size_equals_a_search_of_every_size(shift, wanted):
    sizes = np.arange(4, 100)
    powers = hb.power(sizes, shift)
    enough = sizes[powers >= wanted]
    found = hb.sample_size(shift, power=wanted)
    assert (found.n, found.largest_n) == ((enough[0], enough[-1]) if len(enough) else (None, None))
    assert (found.best_n, found.best_power) == (sizes[powers.argmax()], powers.max())
    assert ("best attainable is 0.668" in " ".join(repr(found).split())) == (found.n is None)


def test_the_errors_of_an_eta_comparison_match_its_scatter():
    tables = [hb.compare_eta(8, 4, etas=[1], draws=5000, rng=seed).table for seed in range(30)]
    for column in ("power", "gain"):
        scatter = np.std([table[column][1.0] for table in tables], ddof=1)
        assert np.mean([table[f"{column}_error"][1.0] for table in tables]) == pytest.approx(
            scatter, rel=0.35
        )
    assert np.mean([table.power[2.0] for table in tables]) == pytest.approx(hb.power(8, 4), abs=0.01)


def test_heavy_tails_favour_a_small_exponent():
    comparison = hb.compare_eta(20, 4, etas=[1], family="t(4)", draws=40_000)
    assert comparison.best == 1
    assert repr(comparison).startswith("The most power is at eta = 1")
    assert comparison.plot().lines[1].get_ydata().tolist() == comparison.table.gain.tolist()
    pyplot.close("all")


@pytest.mark.parametrize("outlier", ["fixed", "ahead"])
def test_accumulation_matches_whole_series(outlier):
    rng = np.random.default_rng(4)
    ordinary = rng.normal(size=(10_000, 299))
    floor = ordinary.max(axis=1) if outlier == "fixed" else np.zeros(10_000)
    drawn = 2 + stats.norm.isf(rng.random(10_000) * stats.norm.sf(floor - 2))
    table = hb.accumulation_study(2, max_n=300, outlier=outlier).table.set_index("n")
    for n in (10, 300):
        so_far = ordinary[:, : n - 1]
        h = hb.hstar(np.column_stack([so_far, drawn + (outlier == "ahead") * so_far.max(axis=1)]))
        expected = h.mean(), h.std(), np.mean(h > hb.null_distribution(n).isf(0.05))
        assert table.loc[n, ["mean_hstar", "sd_hstar", "power"]].tolist() == pytest.approx(expected, rel=0.06)


def test_an_outlier_that_keeps_ahead_gives_the_papers_figures():
    study = hb.accumulation_study(outlier="ahead")
    assert study.slopes.exponent[[1.7, 6.6]].tolist() == pytest.approx([-0.44, -0.47], abs=0.005)
    assert study.table.set_index(["effect_size", "n"]).power[1.7, 100] == pytest.approx(0.8, abs=0.03)
    assert "keeps ahead" in repr(study)
    assert study.plot().axes[1].lines[0].get_ydata().tolist() == study.table.power[:25].tolist()
    pyplot.close("all")


def test_the_power_plot_shows_the_power():
    ax = hb.plots.plot_power([30, 10], [2, 4], alpha=0.01)
    assert ax.lines[1].get_ydata().tolist() == hb.power([10, 30], 4, alpha=0.01).tolist()
    pyplot.close("all")


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: hb.power([10, 3], 2), "n must be at least 4"),
        (lambda: hb.power(10.5, 2), "whole number"),
        (lambda: hb.power(10, [2, -1]), "effect_size"),
        (lambda: hb.power(10, np.nan), "effect_size"),
        (lambda: hb.power(10, 2, family="gamma"), "shape is given"),
        (lambda: hb.power(10**6, 2, eta=3), "too many"),
        (lambda: hb.sample_size(4, power=80), "power"),
        (lambda: hb.sample_size(0), "effect_size"),
        (lambda: hb.compare_eta(10, 3, alpha=1e-5), "cannot resolve"),
        (lambda: hb.accumulation_study(outlier="moving"), "outlier"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(ValueError, match=words):
        call()
