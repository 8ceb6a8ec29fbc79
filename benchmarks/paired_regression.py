"""How often the paired test is significant when there is no treatment at all.

Run ``python benchmarks/paired_regression.py``. Of 180 participants, eight are shifted up in the pretest.
Each has a lasting level and fresh noise on each occasion, which correlate the occasions at 0.5.
"""

import argparse
import warnings

import numpy as np

import hstar_bayes as hb

N, SHIFTED, CORRELATION = 180, 8, 0.5
# The shift before and after, in standard deviations.
SCENARIOS = {
    "an extreme day, shift 5": (5, 0),
    "half of it lasts, shift 5": (5, 2.5),
    "lasting, shift 4": (4, 4),
    "lasting, shift 5": (5, 5),
    "lasting, shift 8": (8, 8),
}


def p_value(shifts: tuple[float, float], rng: np.random.Generator) -> float:
    """One study's p-value; NaN if it has fewer than the five cases that significance takes."""
    lasting = np.sqrt(CORRELATION) * rng.standard_normal(N)
    scores = lasting + np.sqrt(1 - CORRELATION) * rng.standard_normal((2, N))
    scores[:, :SHIFTED] += np.array(shifts)[:, None]
    cases = hb.scan(scores[0], side="max", max_outliers=10).outliers
    return hb.paired_test(*scores, cases=cases).pvalue if len(cases) >= 5 else np.nan


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=400)
    studies = parser.parse_args().studies
    warnings.simplefilter("ignore", hb.ReliabilityWarning)
    print("| why the cases are extreme | studies with 5 cases or more | of those, significant at 5% |")
    print("| --- | --- | --- |")
    for seed, (name, shifts) in enumerate(SCENARIOS.items()):
        rng = np.random.default_rng(seed)
        p = np.array([p_value(shifts, rng) for _ in range(studies)])
        p = p[~np.isnan(p)]
        print(f"| {name} | {len(p)} of {studies} | {np.mean(p <= 0.05):.0%} |", flush=True)


if __name__ == "__main__":
    main()
