"""Compare MCMC with quadrature on all the example data, as given and with a value of 1000 sigma added.

    python benchmarks/mcmc_agreement.py [--only TEXT] [--seed N]

A gap is the difference in a candidate's probability, counted in standard errors of the chains and the
KDE together. Those include one effective draw's share, since chains cannot show the error of a probability
nearer to 0
or 1 than that. The exit status is 1 if a gap passes 4, R-hat passes 1.01 or a draw diverges.
"""

import argparse
import sys
import time
import warnings
from collections.abc import Iterator
from importlib.metadata import version

import numpy as np
import pandas as pd

import hstar_bayes as hb

VARIANTS = {"bayes": {}, "paper": {"formula": "paper"}, "joint": {"model": "joint"}}


def samples() -> Iterator[tuple[str, pd.Series, dict]]:
    loneliness = {"transform": "log", "side": "max"}
    for name, column, options in (
        ("newcomb", "time", {}),
        ("michelson", "speed", {}),
        ("darwin", "difference", {}),
        ("loneliness", "pre", loneliness),
        ("loneliness", "post", loneliness),
    ):
        x = hb.load_dataset(name)[column]
        yield f"{name} {column}", x, options
        scaled = np.log(x) if options else x
        gross = scaled.mean() + 1000 * scaled.std()
        extra = pd.Series([np.exp(gross) if options else gross], index=[0])
        yield f"{name} {column} +1000", pd.concat([x, extra]), options


def compare(x: pd.Series, options: dict) -> dict:
    exact = hb.posterior_outlier_probability(x, **options)
    start = time.process_time()
    post = hb.posterior_outlier_probability(x, method="mcmc", **options)
    seconds, table = time.process_time() - start, post.diagnostics()
    gaps = (post.candidates["probability"] - exact.candidates["probability"]).abs()
    return {
        "candidates": len(gaps),
        "gap": (gaps / post.candidates["probability_error"]).max(),
        "difference": gaps.max(),
        "r_hat": table["r_hat"].max(),
        "ess": table[["ess_bulk", "ess_tail"]].min(axis=None),
        "divergences": int(post.idata["sample_stats"]["diverging"].sum()),
        "seconds": seconds,
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", default="", help="run the cases whose name holds this text")
    parser.add_argument("--seed", type=int)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", hb.ReliabilityWarning)
    print(f"PyMC {version('pymc')}, ArviZ {version('arviz')}; 4 chains of 1,000 draws")
    print(f"{'case':<30} candidates   gap difference  R-hat min ESS divergences CPU s")
    line = "{:<30} {:>10} {:>5.2f} {:>10.4f} {:>6.4f} {:>7.0f} {:>11} {:>5.1f}"
    rows = []
    for name, x, options in samples():
        for variant, extra in VARIANTS.items():
            if arguments.only in (case := f"{name}, {variant}"):
                rows.append(compare(x, options | extra | {"rng": arguments.seed}))
                print(line.format(case, *rows[-1].values()), flush=True)
    if not rows:
        parser.error(f"no case has {arguments.only!r} in its name")
    table = pd.DataFrame(rows)
    worst = {name: column.min() if name == "ess" else column.max() for name, column in table.items()}
    print(line.format(f"worst of {len(table)}", *worst.values()))
    return int(worst["gap"] > 4 or worst["r_hat"] > 1.01 or worst["divergences"] > 0)


if __name__ == "__main__":
    sys.exit(main())
