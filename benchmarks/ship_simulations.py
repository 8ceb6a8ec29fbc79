"""Run the simulations that the default settings need, and store them in the package.

Run from the project's root after changing a tuned number, or raising the version in a `@shipped`:

    python benchmarks/ship_simulations.py

Entries that are already stored are kept if their kinds are not named: `bars`, `curves`, `joint`, `rates`.
Name `none` to add only what is missing.
"""

import json
import os
import sys

import numpy as np

from hstar_bayes import _cache
from hstar_bayes.distributions import steps
from hstar_bayes.distributions.family import NORMAL
from hstar_bayes.extremes import most_candidates
from hstar_bayes.models.joint import search
from hstar_bayes.models.nested import calibration, clean
from hstar_bayes.models.registry import choose_model

SIZES = np.unique(np.concatenate([np.arange(4, 200), np.geomspace(200, 2**30, 400).astype(int)])).tolist()
ORDINARY = 1070  # the comparison is prepared for samples below this size


def bars() -> None:
    for side in ("both", "max"):
        for n in SIZES:
            for later in (False, True):
                steps.bars(NORMAL.only, n, NORMAL.search_cap(n), side, 0, 0, later=later)


def curves() -> None:
    for side in ("both", "max"):
        for n in SIZES:
            calibration.curve_for(choose_model(side=side).settings, n, None, 0)


def joint() -> None:
    model = choose_model(model="joint")
    for n in range(4, ORDINARY):
        for j in range(k := model.cap(n)):  # the sizes that the rule steps down through
            if j == 0 or j > search._SAME_NULL * n:
                most = min(k, most_candidates(n - j))
                search.clean_outcomes(model.settings, n - j, most)


def rates() -> None:
    for n in range(4, ORDINARY):
        clean.clean_outcomes(choose_model().settings, 0, n, False)


KINDS = {"bars": bars, "curves": curves, "joint": joint, "rates": rates}

if __name__ == "__main__":
    os.environ["HSTAR_BAYES_CACHE_MB"] = "0"  # an entry that came from disk would not be recorded
    stored_or, entries = _cache._shipped_or, {}

    def record(key, simulate):
        if key not in entries:
            afresh = key.split()[0] in (sys.argv[1:] or KINDS)
            found = simulate() if afresh else stored_or(key, simulate)
            # Later kinds build on earlier ones, and must see them as they will ship.
            entries[key] = {name: np.asarray(one, np.float32).astype(float) for name, one in found.items()}
        return entries[key]

    _cache._shipped_or = record
    for run in KINDS.values():
        run()
    index, parts, at = {}, [], 0
    for key, arrays in entries.items():
        for name, array in arrays.items():
            index.setdefault(_cache.shipped_name(key), {})[name] = at, array.shape
            parts.append(array.astype(np.float32).ravel())
            at += array.size
    text = np.frombuffer(json.dumps(index).encode(), np.uint8)
    np.savez_compressed(_cache.SHIPPED, values=np.concatenate(parts), index=text)
    print(f"{len(entries):,} entries, {_cache.SHIPPED.stat().st_size:,} bytes")
