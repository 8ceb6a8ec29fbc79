"""False alarms, planted outliers found, and ordinary values flagged beside them, in normal data."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from unittest import mock

import numpy as np

from benchmarks.study import esd, methods
from benchmarks.study.samples import SIZES, scenario
from benchmarks.study.tables import percent, print_table
from hstar_bayes.models.joint import lattice, prior, search

# The joint model's shift prior was chosen with the first six in view, and without the others.
SIX = [(4,), (4, 4), (5, -5), (5, 5, 5), (1000, 5), (1000, -5)]
OTHERS = [(3,), (8,), (8, 8, 8), (6, 6, 6, 6, 6)]
CLEAN = (0,)
SAMPLES, CLEAN_SAMPLES = 5000, 20_000
METHODS = [*methods.MODELS, methods.SCAN, *esd.LEVELLED, esd.SHIPPED]

Verdicts = Callable[[np.ndarray], dict[str, np.ndarray]]


def _all_verdicts(ordered: np.ndarray) -> dict[str, np.ndarray]:
    return methods.verdicts(ordered)[0] | esd.verdicts(ordered)


def _outcomes(shifts: tuple[int, ...], n: int, verdicts: Verdicts) -> dict[str, np.ndarray]:
    """For each method two rows by sample: the share of planted values found, and any other value flagged."""
    parts = [
        {
            name: [(flagged & planted).sum(axis=1) / len(shifts), (flagged & ~planted).any(axis=1)]
            for name, flagged in verdicts(ordered).items()
        }
        for ordered, planted in scenario(shifts, n, CLEAN_SAMPLES if shifts == CLEAN else SAMPLES)
    ]
    return {name: np.concatenate([part[name] for part in parts], axis=1) for name in parts[0]}


@functools.cache
def _cell(shifts: tuple[int, ...], n: int) -> dict[str, np.ndarray]:
    return _outcomes(shifts, n, _all_verdicts)


def _label(shifts: tuple[int, ...]) -> str:
    return ", ".join(map(str, shifts))


def _found_row(name: str, n: int) -> list[str]:
    six = [_cell(shifts, n)[name][0].mean() for shifts in SIX]
    others = [f"{_cell(shifts, n)[name][0].mean():.2f}" if 2 * len(shifts) < n else "" for shifts in OTHERS]
    return [*(f"{share:.2f}" for share in six), f"{np.mean(six):.3f}", *others]


def _margin_row(name: str, n: int) -> list[str]:
    """The joint model's lead over a method on the same samples, with standard errors."""
    leads = np.array([_cell(shifts, n)["joint"][0] - _cell(shifts, n)[name][0] for shifts in SIX])
    means, errors = leads.mean(axis=1), leads.std(axis=1, ddof=1) / np.sqrt(SAMPLES)
    worst = means.argmin()
    return [
        f"{means.mean():+.3f} ± {np.linalg.norm(errors) / len(SIX):.3f}",
        f"{means[worst]:+.3f} ± {errors[worst]:.3f}",
        _label(SIX[worst]),
    ]


def report() -> None:
    by_size = [f"n = {n:,}" for n in SIZES]
    print_table(
        f"False alarms: per cent of {CLEAN_SAMPLES:,} clean samples with anything flagged",
        ["method", *by_size],
        [[name, *(percent(_cell(CLEAN, n)[name][1].mean()) for n in SIZES)] for name in METHODS],
    )
    print_table(
        "The alpha that gives generalized ESD 5% of false alarms",
        ["method", *by_size],
        [[name, *(f"{esd.alphas(n)[name]:.4f}" for n in SIZES)] for name in esd.LEVELLED],
    )
    print_table(
        f"Share of planted outliers found, {SAMPLES:,} samples a cell",
        ["n", "method", *map(_label, SIX), "mean of six", *map(_label, OTHERS)],
        [[f"{n:,}", name, *_found_row(name, n)] for n in SIZES for name in METHODS],
    )
    print_table(
        "The joint model's lead in the six scenarios",
        ["n", "over", "mean", "least", "least at"],
        [[f"{n:,}", name, *_margin_row(name, n)] for n in SIZES for name in (*esd.LEVELLED, esd.SHIPPED)],
    )
    print_table(
        "Per cent of samples with an ordinary value flagged: mean of the six scenarios (and at 5, 5, 5)",
        ["method", *by_size],
        [[name, *(_wrongly_flagged(name, n) for n in SIZES)] for name in METHODS],
    )


def _wrongly_flagged(name: str, n: int) -> str:
    shares = {shifts: _cell(shifts, n)[name][1].mean() for shifts in SIX}
    return f"{percent(np.mean(list(shares.values())))} ({percent(shares[5, 5, 5])})"


def report_clusters() -> None:
    rows = []
    for shifts, n in [((8, 8, 8), 10), (OTHERS[-1], 15), (OTHERS[-1], 30)]:
        ordered, planted = map(np.concatenate, zip(*scenario(shifts, n, SAMPLES), strict=True))
        for model in ("joint", "nested"):
            batch = methods.assess(model, ordered)
            silent = ~batch.flags().any(axis=1) & ~methods.warned(batch)
            told = methods.flags(methods.assess(model, ordered, len(shifts)))[planted]
            rows.append([n, _label(shifts), model, percent(silent.mean()), f"{told.mean():.2f}"])
    print_table(
        "Clusters that hide themselves",
        ["n", "shifts", "model", "no flag and no warning, %", "found with `max_outliers` at their number"],
        rows,
    )


@contextlib.contextmanager
def _zero_centred_shifts() -> Iterator[None]:
    """Give the joint model N(0, tau²) for its two main parts; the wide ones for gross errors stay."""
    means, scales = prior.SHIFT_MEANS.copy(), prior.SHIFT_SCALES.copy()
    means[:2], scales[:2] = 0.0, 1.0
    # The package's caches do not know of the change, so they must be neither read nor written.
    with (
        mock.patch.multiple(prior, SHIFT_MEANS=means, SHIFT_SCALES=scales),
        mock.patch.object(lattice, "_density_table", functools.cache(lattice._density_table.__wrapped__)),
        mock.patch.object(search, "_simulate", functools.cache(search._simulate.__wrapped__)),
    ):
        yield


def report_shift_prior() -> None:
    def joint(ordered: np.ndarray) -> dict[str, np.ndarray]:
        return {"joint": methods.flags(methods.assess("joint", ordered))}

    rows = []
    for name, context in (("the package's", contextlib.nullcontext), ("N(0, tau²)", _zero_centred_shifts)):
        with context():
            alarms = _outcomes(CLEAN, 15, joint)["joint"][1].mean()
            found = [_outcomes(shifts, 15, joint)["joint"][0].mean() for shifts in SIX]
        rows.append([name, percent(alarms), *(f"{share:.2f}" for share in found), f"{np.mean(found):.3f}"])
    print_table(
        "The joint model at n = 15 under two shift priors: share of planted outliers found",
        ["shift prior", "false alarms, %", *map(_label, SIX), "mean of six"],
        rows,
    )
