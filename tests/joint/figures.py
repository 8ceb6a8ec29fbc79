"""Print the figures of docs/joint.md: python tests/joint/figures.py [power|shape|calibration|speed]..."""

import sys
import time
import timeit
from functools import partial

import numpy as np
from scipy import special, stats

from hstar_bayes.bayes import joint
from hstar_bayes.bayes.joint import lattice, prior

SCENARIOS = [(4,), (4, 4), (5, -5), (5, 5, 5), (1000, 5), (1000, -5)]
PRIOR = {"side": "both", "tau": 5.0, "pi_prior": (0.5, 0.5)}


def esd_scores(x, steps=3):
    """Minus the lowest level at which generalized ESD flags each value, so that one threshold sets it."""
    left, rows = x.copy(), np.arange(len(x))
    score = np.full(x.shape, -np.inf)
    for m in range(x.shape[1], x.shape[1] - steps, -1):
        z = np.abs(left - np.nanmean(left, 1, keepdims=True)) / np.nanstd(left, 1, ddof=1, keepdims=True)
        farthest = np.nanargmax(z, 1)
        g = z[rows, farthest]
        level = 2 * m * stats.t.sf(g * np.sqrt(m * (m - 2) / ((m - 1) ** 2 - m * g * g)), m - 2)
        left[rows, farthest] = np.nan
        score = np.where(np.isnan(left), np.maximum(score, -level[:, None]), score)
    return score


def joint_scores(x, most):
    return joint.joint_posterior(x, max_outliers=most, **PRIOR).log_odds


def print_power(name, n, score):
    rng = np.random.default_rng(n)
    threshold = np.quantile(score(rng.standard_normal((30_000, n))).max(axis=1), 0.95)
    found, wrong = [], []
    for shifts in SCENARIOS:
        x = rng.standard_normal((5000, n))
        x[:, : len(shifts)] += shifts
        flagged = score(x) > threshold
        found.append(flagged[:, : len(shifts)].mean())
        wrong.append(flagged[:, len(shifts) :].any(axis=1).mean())
    cells = " | ".join(f"{share:.3f}" for share in [*found, np.mean(found), np.mean(wrong)])
    print(f"| {n} | {name} | {cells} |", flush=True)


def power():
    for n in (10, 15, 30, 100):
        print_power("generalized ESD, 3", n, esd_scores)
        for most in sorted({3, joint.default_max_outliers(n)}):
            print_power(f"joint, {most}", n, partial(joint_scores, most=most))


def shape():
    kept = prior.SHIFT_MEANS.copy(), prior.SHIFT_SCALES.copy()
    prior.SHIFT_MEANS[:2], prior.SHIFT_SCALES[:2] = 0.0, 1.0
    lattice._density_table.cache_clear()
    for n in (15, 30):
        print_power("joint, 3, shifts N(0, tau²)", n, partial(joint_scores, most=3))
    prior.SHIFT_MEANS[:], prior.SHIFT_SCALES[:] = kept
    lattice._density_table.cache_clear()


def calibration():
    for side in ("both", "max"):
        rng = np.random.default_rng(0)
        options = PRIOR | {"side": side, "max_outliers": 5}
        truth = joint.joint_prior_draws(30, **options, size=100_000, rng=rng, keep=range(30))
        x = rng.standard_normal(truth["L"].shape) + truth["L"] * truth["delta"]
        stated = special.expit(joint.joint_posterior(x, **options).log_odds).ravel()
        bins = np.minimum(stated * 10, 9).astype(int)
        gaps = np.bincount(bins, truth["L"].ravel() - stated) / np.bincount(bins)
        clean = joint.joint_posterior(rng.standard_normal((5000, 30)), **options)
        print(
            f"{side}: largest gap {np.abs(gaps).max():.4f}, smallest bin {np.bincount(bins).min():,};",
            end=" ",
        )
        print(f"clean: each {special.expit(clean.log_odds).mean():.4f}, none {clean.count[:, 0].mean():.2f}")


def milliseconds(call, repeat=5):
    return 1e3 * min(timeit.repeat(call, timer=time.process_time, number=1, repeat=repeat))


def speed():
    from scikit_posthocs import outliers_gesd

    rng = np.random.default_rng(0)
    print(
        f"outliers_gesd, n = 30: {milliseconds(partial(outliers_gesd, rng.standard_normal(30)), 200):.2f} ms"
    )
    for n in (30, 100, 1000, 10_000, 100_000, 1_000_000):
        options = PRIOR | {"max_outliers": joint.default_max_outliers(n)}
        one = milliseconds(partial(joint.joint_posterior, rng.standard_normal((1, n)), **options), 10)
        clean = milliseconds(partial(joint.clean_top_log_odds, n, 500, rng, **options), 3) / 500
        print(f"n = {n:,}: one sample {one:.2f} ms, a clean draw {clean:.2f} ms")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (power, shape, calibration, speed)}
    for name in sys.argv[1:] or parts:
        parts[name]()
