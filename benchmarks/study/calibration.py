"""Whether stated probabilities come true, on the joint model's own prior and on a neutral truth."""

from dataclasses import dataclass, field

import numpy as np

from benchmarks.study import diagram, methods
from benchmarks.study.samples import SIZES, blocks, generator, plant
from benchmarks.study.tables import print_table
from hstar_bayes.models.joint import prior
from hstar_bayes.models.registry import choose_model

BINS = 10


def _own_prior(n: int, size: int, rng: np.random.Generator) -> np.ndarray:
    model, most = choose_model(model="joint").settings, prior.default_max_outliers(n)
    count = rng.choice(most + 1, (size, 1), p=prior.prior_count(n, most, model.pi_prior))
    return prior.draw_prior_shifts((size, most), model.side, model.tau, rng) * (np.arange(most) < count)


def _neutral(n: int, size: int, rng: np.random.Generator) -> np.ndarray:
    """Half of the samples are clean; the rest hold one, two or three shifts from N(0, 5²)."""
    count = rng.choice(4, (size, 1), p=[1 / 2, 1 / 6, 1 / 6, 1 / 6])
    return rng.normal(0, 5, (size, 3)) * (np.arange(3) < count)


OWN, NEUTRAL = "joint model's prior", "neutral truth"
TRUTHS = {OWN: _own_prior, NEUTRAL: _neutral}
# Small samples put few values in the middle bins, so it takes more of them to resolve a gap of 0.02.
SAMPLES = {
    OWN: {10: 240_000, 15: 240_000, 30: 160_000, 100: 80_000, 1000: 30_000},
    NEUTRAL: {10: 40_000, 15: 40_000, 30: 40_000, 100: 30_000, 1000: 20_000},
}


@dataclass
class Reliability:
    """Sums by sample and bin. Values of one sample are dependent, so errors treat the sample as the unit."""

    parts: list[np.ndarray] = field(default_factory=list)

    def add(self, stated: np.ndarray, planted: np.ndarray) -> None:
        cells = np.minimum(stated * BINS, BINS - 1).astype(int) + BINS * np.arange(len(stated))[:, None]
        terms = (np.ones_like(stated), stated, planted, (planted - stated) ** 2)
        sums = [np.bincount(cells.ravel(), term.ravel(), BINS * len(stated)) for term in terms]
        self.parts.append(np.reshape(sums, (len(terms), -1, BINS)))

    def summary(self) -> "Summary":
        size, stated, planted, squares = np.concatenate(self.parts, axis=1)
        total = size.sum(axis=0)
        with np.errstate(invalid="ignore"):  # a bin can be empty
            gap = (planted - stated).sum(axis=0) / total
            error = np.linalg.norm(planted - stated - gap * size, axis=0) / total
            mean = stated.sum(axis=0) / total
        return Summary(total, mean, gap, error, squares.sum(axis=1).mean(), planted.sum(axis=1).mean())


@dataclass(frozen=True)
class Summary:
    values: np.ndarray
    stated: np.ndarray
    gap: np.ndarray  # observed frequency less stated probability
    error: np.ndarray
    brier: float  # summed over a sample's values
    outliers: float  # in a sample, on average: the Brier score of stating 0 throughout

    @property
    def largest_gap(self) -> str:
        worst = np.nanargmax(np.abs(self.gap))
        return f"{self.gap[worst]:+.3f} ± {self.error[worst]:.3f}"


def _measure(truth: str, n: int) -> dict[str, Summary]:
    rng, sums = generator("calibration", truth, n), {model: Reliability() for model in methods.MODELS}
    for size in blocks(SAMPLES[truth][n], n):
        ordered, planted = plant(TRUTHS[truth](n, size, rng), n, rng)
        for model, reliability in sums.items():
            reliability.add(methods.probabilities(methods.assess(model, ordered)), planted)
    return {model: reliability.summary() for model, reliability in sums.items()}


def report() -> None:
    cells = {(truth, n): _measure(truth, n) for truth in TRUTHS for n in SIZES}
    own = [cells[OWN, n]["joint"] for n in SIZES]
    print_table(
        "The joint model on its own prior: observed less stated ± standard error (values in the bin)",
        ["stated", *(f"n = {n:,}" for n in SIZES)],
        [
            [
                f"{i / BINS:.1f} to {(i + 1) / BINS:.1f}",
                *(f"{s.gap[i]:+.3f} ± {s.error[i]:.3f} ({s.values[i]:,.0f})" for s in own),
            ]
            for i in range(BINS)
        ],
    )
    print_table(
        "The largest gap of any bin, observed less stated, and the Brier score of a sample",
        [
            *("truth", "n", "samples"),
            *(f"{measure}: {model}" for measure in ("gap", "Brier") for model in methods.MODELS),
            "Brier: always 0",
        ],
        [
            [
                *(truth, f"{n:,}", f"{SAMPLES[truth][n]:,}"),
                *(summary.largest_gap for summary in cell.values()),
                *(f"{summary.brier:.2f}" for summary in cell.values()),
                f"{cell['joint'].outliers:.2f}",
            ]
            for (truth, n), cell in cells.items()
        ],
    )
    print(f"\nDrew {diagram.draw(cells)}")
