"""What each tuned number of the tail model does to its false alarms and detection on real columns."""

from contextlib import nullcontext
from dataclasses import replace
from unittest import mock

import numpy as np

from benchmarks.real_data.columns import load
from benchmarks.real_data.methods import table
from hstar_bayes.models.registry import without_family
from hstar_bayes.models.tail import gaps, law, tails
from hstar_bayes.models.tail.judgement import USUAL_PRIOR, Judgement
from hstar_bayes.observations import Observations

N = 30
PRIORS = {
    "shift": (-0.1, 0.1),
    "below": tuple(tuple(factor * width for width in USUAL_PRIOR.below) for factor in (0.5, 2)),
    "above": tuple(tuple(factor * width for width in USUAL_PRIOR.above) for factor in (0.5, 2)),
    "piled": (0.0, 0.3),
    "deep_share": (0.125, 1.0),
}
OTHERS = [
    (law, "FLOOR", (1 / 16, 1 / 4)),
    (gaps, "NEAR", (2, 6)),
    (gaps, "MOST_COUNTED", (2, 8)),
    (gaps, "_WIDEST", (1, 4)),
    (gaps, "_STEEPEST", (1.5, 6)),
    (tails, "_MOST_CENSORED", (5, 20)),
    (tails, "_USUAL_SIZE", (15, 26)),
]


def samples():
    """Real samples, the same with one value at c = 3, and with six at c = 4 to 5; see `columns`."""
    rng, columns = np.random.default_rng(5), [values for values, _, held_out in load() if held_out]
    real = np.array([rng.choice(values, N, replace=False) for values in columns for _ in range(8)])
    median, high = np.repeat([np.quantile(values, [0.5, 0.99]) for values in columns], 8, axis=0).T[..., None]
    one, six = real.copy(), real.copy()
    one[:, :1], six[:, :6] = median + 3 * (high - median), median + np.linspace(4, 5, 6) * (high - median)
    usable = (high > median)[:, 0]
    return real, one[usable], six[usable]


def rates(cases, prior=USUAL_PRIOR, patch=None):
    with patch or nullcontext():
        judged = [Judgement.of(Observations.of(x), without_family().settings, prior) for x in cases]
    real, one, six = (
        found.gaps.clear_depth(2 * len(found.ordered), found.log_share).reshape(2, -1) for found in judged
    )
    return [real.any(axis=0).mean(), (one[0] >= 1).mean(), (six[0] >= 6).mean()]


def rows():
    cases = samples()
    yield ["as shipped", *rates(cases)]
    for name, values in PRIORS.items():
        yield from ([f"{name} = {v}", *rates(cases, replace(USUAL_PRIOR, **{name: v}))] for v in values)
    for module, name, values in OTHERS:
        yield from (
            [f"{name} = {v}", *rates(cases, patch=mock.patch.object(module, name, v))] for v in values
        )


def main():
    table(f"Per cent of held-out samples of {N}", ["setting", "flagged", "finds one", "finds six"], rows())
