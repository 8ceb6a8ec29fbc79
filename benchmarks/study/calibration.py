"""Whether stated probabilities come true, on each model's own prior and on a neutral truth."""

from dataclasses import dataclass, field

import numpy as np

from benchmarks.study import diagram, methods
from benchmarks.study.samples import blocks, generator, plant
from benchmarks.study.tables import print_table
from hstar_bayes.extremes import starting_candidates
from hstar_bayes.models.joint import prior
from hstar_bayes.models.joint.search import prior_of
from hstar_bayes.models.registry import choose_model

BINS = 10
SIZES = (10, 30, 100)
OWN, NEUTRAL = "own prior", "neutral truth"
NESTED, PAPER, GAMMA, JOINT = "nested", "paper's P", "nested, gamma(2)", "joint"
SAMPLES = {NESTED: 100_000, GAMMA: 100_000, JOINT: 30_000}


def _shifts(truth: str, model: str, n: int, size: int, rng: np.random.Generator) -> np.ndarray:
    if truth == NEUTRAL:  # half of the samples are clean; the rest hold one, two or three shifts
        count = rng.choice(4, (size, 1), p=[1 / 2, 1 / 6, 1 / 6, 1 / 6])
        return rng.normal(0, 5, (size, 3)) * (np.arange(3) < count)
    if model != JOINT:
        k = starting_candidates(n)
        return rng.normal(0, 5, (size, k)) * (np.arange(k) < rng.integers(k + 1, size=(size, 1)))
    settings, most = choose_model(model="joint").settings, prior.default_max_outliers(n)
    count = rng.choice(most + 1, (size, 1), p=prior.prior_count(n, most, settings.pi_prior))
    return prior_of(settings, most).draw_shifts((size, most), rng) * (np.arange(most) < count)


@dataclass
class Reliability:
    """Sums by sample and bin. Values of one sample are dependent, so errors treat the sample as the unit."""

    parts: list[np.ndarray] = field(default_factory=list)

    def add(self, stated: np.ndarray, planted: np.ndarray) -> None:
        cells = np.minimum(stated * BINS, BINS - 1).astype(int) + BINS * np.arange(len(stated))[:, None]
        terms = (np.ones_like(stated), stated, planted)
        sums = [np.bincount(cells.ravel(), term.ravel(), BINS * len(stated)) for term in terms]
        self.parts.append(np.reshape(sums, (len(terms), -1, BINS)))

    def summary(self) -> "Summary":
        size, stated, planted = np.concatenate(self.parts, axis=1)
        total = size.sum(axis=0)
        with np.errstate(invalid="ignore"):  # a bin can be empty
            gap = (planted - stated).sum(axis=0) / total
            error = np.linalg.norm(planted - stated - gap * size, axis=0) / total
            mean = stated.sum(axis=0) / total
        return Summary(total, mean, gap, error)


@dataclass(frozen=True)
class Summary:
    values: np.ndarray
    stated: np.ndarray
    gap: np.ndarray  # observed frequency less stated probability
    error: np.ndarray

    @property
    def worst(self) -> int:
        """The bin with the largest gap."""
        return int(np.nanargmax(np.abs(self.gap)))


def _measure(truth: str, n: int) -> dict[str, Summary]:
    sums = {name: Reliability() for name in (NESTED, GAMMA, JOINT, PAPER)}
    for model, samples in SAMPLES.items():
        rng = generator("calibration", truth, n, model)
        for size in blocks(samples, n):
            noise = rng.standard_gamma(2, (size, n)) / np.sqrt(2) if model == GAMMA else None
            ordered, planted = plant(_shifts(truth, model, n, size, rng), n, rng, noise)
            fit = (
                methods.assess(NESTED, ordered, family="gamma(2)")
                if model == GAMMA
                else methods.assess(model, ordered)
            )
            sums[model].add(methods.probabilities(fit), planted)
            if model == NESTED:
                sums[PAPER].add(methods.probabilities(fit, paper=True), planted)
    return {model: reliability.summary() for model, reliability in sums.items()}


def report() -> None:
    cells = {(truth, n): _measure(truth, n) for truth in (OWN, NEUTRAL) for n in SIZES}
    for title, figure in (
        ("The largest gap of any bin, observed less stated", lambda one: f"{one.gap[one.worst]:+.3f}"),
        ("Its standard error", lambda one: f"{one.error[one.worst]:.3f}"),
    ):
        print_table(
            title,
            ["truth", "n", *cells[OWN, SIZES[0]]],
            [[truth, n, *map(figure, cell.values())] for (truth, n), cell in cells.items()],
        )
    print(f"\nDrew {diagram.draw(cells)}")
