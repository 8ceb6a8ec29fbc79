"""How often the checks on one sample warn, and how much each of their tuned numbers matters.

Run from the project's root: python benchmarks/cautions.py
"""

from contextlib import nullcontext
from unittest import mock

import numpy as np

from hstar_bayes import FalseAlarmRate
from hstar_bayes.checks import cautions, drift
from hstar_bayes.models.registry import choose_model
from hstar_bayes.observations import Observations

N, SAMPLES = 30, 1000
NUMBERS = {
    cautions: (
        "_COARSE_STEP _FEW_LEVELS _FEWEST_TIES _CLUMP_GAP _NEXT_GAP _LARGEST_CLUMP _MOST_FLAGGED _FAR_GROUP "
        "_WIDE_GAP _APART"
    ),
    drift: "_RATE _CLEAR _FAR",
}


def cases():
    z = np.random.default_rng(0).normal(size=(SAMPLES, N))
    return {
        "normal": z,
        "normal, one 6": z + 6 * (np.arange(N) == 3),
        "rounded to 0.7": (z / 0.7).round(),
        "log-normal": np.exp(z / 2),
        "two groups, 15 apart": z + 15 * (np.arange(N) % 2),
        "trend of 4": z + np.linspace(0, 4, N),
    }


def row(name, patch):
    with patch:
        fits = (choose_model().fit(Observations.of(x)) for x in cases().values())
        warned = (np.any([check.rows for check in fit.cautions(FalseAlarmRate())], axis=0) for fit in fits)
        print(f"| {name} | {' | '.join(f'{100 * one.mean():.1f}' for one in warned)} |", flush=True)


if __name__ == "__main__":
    print(f"| per cent of samples of {N} with a warning | {' | '.join(cases())} |\n{'| --- ' * 7}|")
    row("as shipped", nullcontext())
    for module, names in NUMBERS.items():
        for name in names.split():
            for factor in (0.5, 2):
                row(f"{name} x {factor}", mock.patch.object(module, name, factor * getattr(module, name)))
