"""The uniqueness index I = f / n, and what it adds to h*: an outlier need not be the only one of its kind."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from hstar_bayes import _display as show
from hstar_bayes._options import Seed, check_choice, check_integers, check_number
from hstar_bayes.errors import DataError
from hstar_bayes.extremes import MAX_CANDIDATES, most_candidates
from hstar_bayes.frequentist.single_test import HStarTest, hstar_test
from hstar_bayes.observations import prepare
from hstar_bayes.statistic import SIDES

# By whether h* is significant, and whether the case is rare.
_CATEGORIES = {
    (True, True): "unique outlier",
    (True, False): "recurring outlier",
    (False, True): "rare ordinary value",
    (False, False): "common ordinary value",
}


def uniqueness_index(frequency: Any, n: Any) -> Any:
    """Give I = f / n for something seen `frequency` times among `n` cases. The lower, the more unique.

    Parameters
    ----------
    frequency, n : int or array_like
        Counts, with 1 <= frequency <= n. They are broadcast together.

    Returns
    -------
    float or ndarray

    Examples
    --------
    >>> import hstar_bayes as hb
    >>> hb.uniqueness_index(1, [10, 1000]).tolist()
    [0.1, 0.001]
    """
    seen, sizes = np.broadcast_arrays(_counts("frequency", frequency), _counts("n", n))
    if (over := seen > sizes).any():
        raise DataError(f"a frequency cannot exceed its sample size: {seen[over][0]:,} of {sizes[over][0]:,}")
    index = seen / sizes
    return index if index.ndim else float(index)


def _counts(name: str, value: Any) -> Any:
    return check_integers(name, value, 1, 2**63 - 1)


@dataclass(frozen=True, eq=False, repr=False)
class UniquenessCheck(show.Shown):
    """The result of `check_uniqueness`.

    Attributes
    ----------
    holds : bool
        Whether I never rises above its value in the first sample.
    table : pandas.DataFrame
        A row a sample: `frequency`, `n`, `uniqueness_index`, and whether that row `holds`.
    """

    holds: bool
    table: pd.DataFrame

    def _view(self) -> show.View:
        index = self.table.uniqueness_index
        first, highest = show.number(index.iloc[0]), show.number(index.max())
        verdict = f"Uniqueness holds as the sample grows: I never rises above its first value, {first}."
        if not self.holds:
            verdict = f"Uniqueness does not hold as the sample grows: I rises from {first} to {highest}."
        rows = [
            [
                f"{row.frequency:,}",
                f"{row.n:,}",
                show.number(row.uniqueness_index),
                "yes" if row.holds else "no",
            ]
            for row in self.table.itertuples()
        ]
        caveat = "This compares counts and is no significance test: a small rise can be chance."
        return show.View(
            verdict, [show.Table(["frequency", "n", "I", "holds"], rows, text_columns=0), caveat]
        )


def check_uniqueness(frequency: Any, n: Any) -> UniquenessCheck:
    """Check that something stays as rare as it first seemed while the sample grows.

    Parameters
    ----------
    frequency, n : sequence of int
        Running totals: how often it has been seen, and among how many cases. Each sample contains
        the one before.

    Returns
    -------
    UniquenessCheck

    Examples
    --------
    >>> import hstar_bayes as hb
    >>> hb.check_uniqueness([1, 10, 100], [10, 100, 1000]).holds
    True
    >>> hb.check_uniqueness([1, 20, 500], [10, 100, 1000]).holds
    False
    """
    seen, sizes = _counts("frequency", frequency), _counts("n", n)
    if seen.ndim != 1 or seen.shape != sizes.shape or len(seen) < 2:
        raise DataError("frequency and n must be equally long lists, of two samples or more")
    index = uniqueness_index(seen, sizes)
    more_seen, more_cases = np.diff(seen), np.diff(sizes)
    if (wrong := (more_cases <= 0) | (more_seen < 0) | (more_seen > more_cases)).any():
        i = wrong.argmax()
        raise DataError(
            f"frequency and n must be running totals of a growing sample, but {seen[i]:,} of {sizes[i]:,} "
            f"is followed by {seen[i + 1]:,} of {sizes[i + 1]:,}"
        )
    exact = list(map(Fraction, seen.tolist(), sizes.tolist()))
    holds = [share <= exact[0] for share in exact]
    table = pd.DataFrame({"frequency": seen, "n": sizes, "uniqueness_index": index, "holds": holds})
    return UniquenessCheck(all(holds), table)


@dataclass(frozen=True, eq=False, repr=False)
class Classification(show.Shown):
    """The result of `classify_extreme`.

    Attributes
    ----------
    category : str
        "unique outlier" (high h*, low I), "recurring outlier" (high h*, high I), "rare ordinary value"
        (low h*, low I) or "common ordinary value" (low h*, high I).
    labels : list
        The extreme value and those like it.
    frequency, n : int
        How often the like has been seen, and among how many cases.
    uniqueness_index, max_index : float
        I, and the largest I that counts as low.
    test : HStarTest
        The test that decides whether h* is high.
    """

    category: str
    labels: list[Any]
    frequency: int
    n: int
    uniqueness_index: float
    max_index: float
    test: HStarTest

    def _view(self) -> show.View:
        test = self.test._view()
        end = "highest" if self.test.side == "max" else "lowest"
        return show.View(
            f"The {end} value ({show.listed(map(show.plain, self.labels))}) is a {self.category}.",
            [
                f"Its like is seen {show.counted(self.frequency, 'time')} among {self.n:,}: "
                f"I = {show.number(self.uniqueness_index)} (rare up to {show.number(self.max_index)}).",
                test.verdict,
                *test.blocks,
            ],
        )


def classify_extreme(
    x: Any,
    *,
    side: str = "max",
    tolerance: float = 0.0,
    seen: tuple[int, int] | None = None,
    max_index: float | None = None,
    family: Any = "normal",
    transform: str | None = None,
    alpha: float = 0.05,
    nan_policy: str = "omit",
    rng: Seed = None,
) -> Classification:
    """Place the extreme value in one of four categories, by h* and by the uniqueness index I.

    h* is high if `hstar_test` rejects for the extreme value together with those like it. Where those
    are too many to set aside, the extreme is tested alone.

    Parameters
    ----------
    x : array_like
        One column of numbers.
    side : {"max", "min"}
        Which extreme to classify.
    tolerance : float
        Values this close to the extreme, in the units of `x`, are like it. Choose it before looking at
        the data. At 0 only equal values count, so a finely measured extreme is always rare in its sample.
    seen : (int, int), optional
        How often the like has been seen in a wider record, and among how many cases. I is then taken
        from that record and not from `x`.
    max_index : float, optional
        The largest I that is low. None asks for a single occurrence.
    family, transform, alpha, nan_policy, rng
        As in `hstar_test`.

    Returns
    -------
    Classification

    Examples
    --------
    >>> import hstar_bayes as hb
    >>> time = hb.load_dataset("newcomb")["time"].drop(54)
    >>> hb.classify_extreme(time, side="min").category
    'unique outlier'
    >>> hb.classify_extreme(time, side="min", seen=(40, 1000), max_index=0.01).category
    'recurring outlier'
    """
    check_choice("side", side, SIDES)
    if check_number("tolerance", tolerance) < 0:
        raise ValueError(f"tolerance must not be negative; got {tolerance!r}")
    if max_index is not None:
        max_index = check_number("max_index", max_index, 0, 1)
    if seen is not None and _counts("seen", seen).shape != (2,):
        raise ValueError(f"seen must be a frequency and a sample size, as in (3, 1000); got {seen!r}")
    sample = prepare(x, nan_policy=nan_policy)
    extreme = sample.values.max() if side == "max" else sample.values.min()
    # The slack lets a gap such as 0.4 - 0.3 pass for the 0.1 that it was typed as.
    reach = tolerance / sample.unit + (4 * np.spacing(abs(extreme)) if tolerance else 0.0)
    alike = sample.labels[np.abs(sample.values - extreme) <= reach].tolist()
    frequency, n = (len(alike), sample.n) if seen is None else map(int, seen)
    index, limit = uniqueness_index(frequency, n), max_index or uniqueness_index(1, n)
    k = len(alike) if len(alike) <= min(most_candidates(sample.n), MAX_CANDIDATES) else 1
    test = hstar_test(
        x, k=k, side=side, family=family, transform=transform, alpha=alpha, nan_policy=nan_policy, rng=rng
    )
    return Classification(_CATEGORIES[test.reject, index <= limit], alike, frequency, n, index, limit, test)
