"""Time a first verdict on 100 values under a fitted family, against the same family with its shape given.

Run from the project's root: python benchmarks/fitted_speed.py [FAMILY ...]

Each side runs in a fresh process with the disk cache off. Times are CPU time, without the imports.
"""

import os
import subprocess
import sys

SHAPES = {"gamma": (2,), "t": (4,), "lognorm": (0.5,), "exponnorm": (2,), "beta": (2, 5)}
TARGET = 10

VERDICT = """
import time, warnings
import hstar_bayes as hb
from scipy import stats

warnings.simplefilter("ignore", hb.ReliabilityWarning)
given = stats.{name}{shape}
x = given.rvs(100, random_state=1)
start = time.process_time()
str(hb.posterior_outlier_probability(x, family={family}))
print(time.process_time() - start)
"""


def seconds(name: str, family: str) -> float:
    script = VERDICT.format(name=name, shape=SHAPES[name], family=family)
    environment = os.environ | {"HSTAR_BAYES_CACHE_MB": "0"}
    return float(subprocess.check_output([sys.executable, "-c", script], env=environment))


if __name__ == "__main__":
    print(f"| family | given, s | fitted, s | ratio (target {TARGET}) |\n| --- | --- | --- | --- |")
    for name in sys.argv[1:] or SHAPES:
        given, fitted = seconds(name, "given"), seconds(name, repr(name))
        print(f"| {name} | {given:.1f} | {fitted:.1f} | {fitted / given:.1f} |", flush=True)
