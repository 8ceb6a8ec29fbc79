"""Time the package against plain baselines measured in the same run.

Run from the project's root, on an otherwise idle machine: python benchmarks/speed.py [CASE ...]

Each side of a comparison runs in a fresh process with the disk cache off, and the best of three counts.
"""

import os
import subprocess
import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable
from pathlib import Path

ALPHAS = [0.4, 0.3, 0.2, 0.15, 0.1, 0.05, 0.02, 0.01, 0.002, 0.001]
TABLE_SIZES = [*range(4, 33), *range(42, 103, 10), *range(202, 1003, 100)]
MEASUREMENTS: dict[str, Callable[[], float]] = {}


def measurement(function: Callable[[], float]) -> Callable[[], float]:
    MEASUREMENTS[function.__name__] = function
    return function


def seconds(work: Callable[[], object], *, warm: bool = False) -> float:
    if warm:
        work()
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def plain_hstar(x):
    """h* of each row's maximum, as one would write it in NumPy."""
    import numpy as np

    m, top = x.shape[1] - 1, x.max(axis=1)
    mean = (x.sum(axis=1) - top) / m
    variance = (np.einsum("ij,ij->i", x, x) - top**2 - m * mean**2) / (m - 1)
    return np.sqrt((top - mean) ** 2 / (2 * variance) + (m - 1) / (2 * m))


def normal_values(size):
    import numpy as np

    return np.random.default_rng(5).normal(size=size)


def groups(sizes):
    import numpy as np
    import pandas as pd

    return pd.DataFrame(
        {"group": np.repeat(np.arange(len(sizes)), sizes), "value": normal_values(sum(sizes))}
    )


def time_verdict(n: int, *, warm: bool, **options) -> float:
    import hstar_bayes as hb

    x = normal_values(n)

    def work():
        post = hb.posterior_outlier_probability(x, **options)
        return post.candidates, post.decide().outliers

    return seconds(work, warm=warm)


def time_groups(sizes, *, warm: bool) -> float:
    import hstar_bayes as hb

    table = groups(sizes)

    def work():
        report = hb.analyze(table, columns="value", by="group", compare=False)
        return report.summary, report.to_frame()

    return seconds(work, warm=warm)


@measurement
def plain_build() -> float:
    import numpy as np
    from scipy import stats

    rng = np.random.default_rng(0)

    def work():
        for shift in [0, *np.linspace(0, 20, 41)]:
            x = rng.standard_normal((100_000, 30))
            x[:, 0] += shift
            stats.gaussian_kde(plain_hstar(x))([2.0, 2.5, 3.0])

    return seconds(work)


@measurement
def first_verdict() -> float:
    return time_verdict(30, warm=False)


@measurement
def gesd_loop() -> float:
    from scikit_posthocs import outliers_gesd

    samples = normal_values((10_000, 30))
    return seconds(lambda: [outliers_gesd(x, outliers=3, hypo=True) for x in samples])


@measurement
def equal_groups_warm() -> float:
    return time_groups([30] * 10_000, warm=True)


@measurement
def equal_groups_cold() -> float:
    return time_groups([30] * 10_000, warm=False)


@measurement
def mixed_groups_cold() -> float:
    return time_groups([10 + i % 191 for i in range(10_000)], warm=False)


@measurement
def sort_million() -> float:
    import numpy as np

    x = normal_values(10**6)
    return seconds(lambda: np.sort(x), warm=True)


@measurement
def million_cold() -> float:
    return time_verdict(10**6, warm=False)


@measurement
def ten_million_cold() -> float:
    return time_verdict(10**7, warm=False)


@measurement
def million_warm() -> float:
    return time_verdict(10**6, warm=True)


@measurement
def ten_million_warm() -> float:
    return time_verdict(10**7, warm=True)


@measurement
def million_megabytes() -> float:
    import hstar_bayes as hb

    x = normal_values(10**6)
    tracemalloc.start()
    str(hb.posterior_outlier_probability(x))
    return tracemalloc.get_traced_memory()[1] / 1e6


@measurement
def input_megabytes() -> float:
    return normal_values(10**6).nbytes / 1e6


def plain_null(draw, n: int, size: int) -> float:
    import numpy as np

    rng = np.random.default_rng(0)
    blocks = (plain_hstar(draw(rng, (10_000, n))) for _ in range(size // 10_000))
    return seconds(lambda: np.quantile(np.concatenate(list(blocks)), 1 - np.array(ALPHAS)))


@measurement
def simulate_102() -> float:
    return plain_null(lambda rng, shape: rng.standard_normal(shape), 102, 10**6)


@measurement
def critical_values() -> float:
    import hstar_bayes as hb

    return seconds(lambda: [hb.null_distribution(n).isf(ALPHAS) for n in TABLE_SIZES])


@measurement
def plain_gamma_null() -> float:
    return plain_null(lambda rng, shape: rng.standard_gamma(2, shape), 30, 4 * 10**6)


def gamma_null(draws: int) -> Callable[[], object]:
    from scipy import stats

    import hstar_bayes as hb

    return lambda: hb.null_distribution(30, family=stats.gamma(2), draws=draws).isf(ALPHAS)


@measurement
def our_gamma_null() -> float:
    return seconds(gamma_null(4 * 10**6))


def null_megabytes(draws: int) -> float:
    work = gamma_null(draws)
    tracemalloc.start()
    work()
    return tracemalloc.get_traced_memory()[1] / 1e6


@measurement
def null_megabytes_1e6() -> float:
    return null_megabytes(10**6)


@measurement
def null_megabytes_1e7() -> float:
    return null_megabytes(10**7)


@measurement
def import_baseline() -> float:
    return seconds(lambda: [__import__(name) for name in ("scipy.stats", "pandas", "xarray")])


@measurement
def import_package() -> float:
    return seconds(lambda: __import__("hstar_bayes"))


@measurement
def twenty_gesd_calls() -> float:
    from scikit_posthocs import outliers_gesd

    x = normal_values(30)
    return min(
        seconds(lambda: [outliers_gesd(x, outliers=3, hypo=True) for _ in range(20)]) for _ in range(20)
    )


@measurement
def joint_30() -> float:
    return min(time_verdict(30, warm=True, model="joint") for _ in range(20))


@measurement
def joint_10_000() -> float:
    return time_verdict(10_000, warm=True, model="joint", max_outliers=30, simulations=1000)


@measurement
def joint_100_000() -> float:
    return time_verdict(100_000, warm=True, model="joint", max_outliers=30, simulations=1000)


# name: what is measured, its measurement, the baseline in words, its measurement, and the target
CASES = {
    "first": (
        "first posterior and verdict, n = 30, empty cache",
        "first_verdict",
        "plain simulation and `gaussian_kde` for the null and 41 shifts",
        "plain_build",
        "10x faster; aim 50x",
    ),
    "groups": (
        "`analyze(compare=False)`, 10,000 groups of 30, warm",
        "equal_groups_warm",
        "a loop over `outliers_gesd`",
        "gesd_loop",
        "3x faster; aim 10x",
    ),
    "mixed": (
        "the same with 191 sizes from 10 to 200, empty cache",
        "mixed_groups_cold",
        "equal sizes, empty cache",
        "equal_groups_cold",
        "none",
    ),
    "million": (
        "posterior and verdict, 1,000,000 values, empty cache",
        "million_cold",
        "`numpy.sort`",
        "sort_million",
        "at most 100x",
    ),
    "memory": ("its extra memory, MB", "million_megabytes", "the input", "input_megabytes", "at most 5x"),
    "growth": (
        "10,000,000 values, empty cache",
        "ten_million_cold",
        "1,000,000",
        "million_cold",
        "at most 15x",
    ),
    "growth-warm": (
        "10,000,000 values, warm",
        "ten_million_warm",
        "1,000,000",
        "million_warm",
        "at most 15x",
    ),
    "table": (
        "all 450 normal critical values",
        "critical_values",
        "NumPy simulating 1,000,000 samples at n = 102",
        "simulate_102",
        "faster",
    ),
    "null": (
        "a gamma(2) null, n = 30, 4,000,000 draws",
        "our_gamma_null",
        "one-thread NumPy",
        "plain_gamma_null",
        "1.7x faster",
    ),
    "null-memory": (
        "its memory at 10,000,000 draws, MB",
        "null_megabytes_1e7",
        "at 1,000,000",
        "null_megabytes_1e6",
        "no growth",
    ),
    "import": (
        "`import hstar_bayes`",
        "import_package",
        "importing scipy.stats, pandas and xarray",
        "import_baseline",
        "no slower",
    ),
    "joint": (
        "joint model, n = 30, warm",
        "joint_30",
        "20 calls of `outliers_gesd`",
        "twenty_gesd_calls",
        "no slower",
    ),
    "joint-growth": (
        "joint model, n = 100,000, warm",
        "joint_100_000",
        "n = 10,000",
        "joint_10_000",
        "about 10x at most",
    ),
}


def measure(name: str) -> float:
    environment = os.environ | {"HSTAR_BAYES_CACHE_MB": "0"}
    command = [sys.executable, str(Path(__file__)), "--measure", name]
    return min(float(subprocess.check_output(command, env=environment)) for _ in range(3))


def main(names: list[str]) -> None:
    print("| work | seconds | baseline | seconds | ratio | target |\n| --- | ---: | --- | ---: | --- | --- |")
    for name in names or CASES:
        work, ours, baseline, theirs, target = CASES[name]
        a, b = measure(ours), measure(theirs)
        ratio = f"{b / a:.1f}x faster" if a < b and "MB" not in work else f"{a / b:.1f}x"
        print(f"| {work} | {a:.3g} | {baseline} | {b:.3g} | {ratio} | {target} |", flush=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        warnings.simplefilter("ignore")
        print(MEASUREMENTS[sys.argv[2]]())
    else:
        main(sys.argv[1:])
