"""Halve and double each tuned number of the regression and replicates models, on the same seeded tables.

Run from the project's root: python benchmarks/priors_structured.py [regression] [replicates]. Both take
about six minutes. A chance is varied in its odds. The last rows vary all limits of the search together.
"""

import sys
from contextlib import ExitStack
from dataclasses import fields, replace
from unittest import mock

import numpy as np
from scipy import special

from hstar_bayes.models.expectation import Terms
from hstar_bayes.models.regression import design, posterior, robust, search, suspects
from hstar_bayes.models.regression.prior import RegressionPrior
from hstar_bayes.models.regression.solution import solve
from hstar_bayes.models.replicates import lattice
from hstar_bayes.models.replicates.groups import arrange
from hstar_bayes.models.replicates.posterior import DEPTH, Mixture
from hstar_bayes.models.replicates.prior import ReplicatesPrior
from hstar_bayes.models.replicates.suspects import find_suspects

OPTIONS = {"tau", "pi", "sign"}
OPTIONS |= {"changing_on_curves"}  # no case here is a curve
CHANCES = {"larger_share", "gross_share", "spoilt_chance", "spoilt_share", "equal", "rising", "falling"}
CHANCES |= {"changing", "bent"}
LIMITS = {
    posterior: ["_WINDOW", "_ROUNDS", "_PARENTS", "_CHILDREN", "_CHEAP_SIZE", "_CUTS"],
    search: ["_WINDOW", "_NEAREST", "_MOST_RIVALS", "_MOST_CELLS"],
    robust: ["_SUBSETS", "_BEST_SUBSETS", "_HUBER_STEPS", "_CONCENTRATION_STEPS", "_CLUSTERS"],
    suspects: ["_SPARE_ROWS"],
    design: ["_CENTRES"],
    lattice: ["_PATIENCE"],
}


def variants(prior):
    """A name, a prior, and a factor on the limits of the search."""
    yield "as shipped", prior, 1
    for name in (one.name for one in fields(prior) if one.name not in OPTIONS):
        for factor in (0.5, 2):
            value = getattr(prior, name)
            value = value * factor / (1 + (factor - 1) * value if name in CHANCES else 1)
            yield f"{name} = {value:.3g}", replace(prior, **{name: value}), 1
    yield from (("search halved", prior, 0.5), ("search doubled", prior, 2))


def compare(prior, cases, judge):
    """A case is some tables and how many of their first values are shifted; `judge` lists the candidates."""
    print("\nPer cent of clean tables with a flag, or of planted values found: by the default rule; P > 0.5.")
    print(f"\n| prior | {' | '.join(cases)} |\n" + "| --- " * (len(cases) + 1) + "|")
    for name, varied, effort in variants(prior):
        cells = []
        with ExitStack() as patches:
            for module, limit in ((one, limit) for one in LIMITS for limit in LIMITS[one]):
                patches.enter_context(mock.patch.object(module, limit, int(getattr(module, limit) * effort)))
            for tables, planted in cases.values():
                scores = []
                for table in tables:
                    rows, p, probability = judge(table, varied, effort)
                    flags = rows[p <= 0.05], rows[probability > 0.5]
                    scores.append([(f < planted).sum() / planted if planted else f.size > 0 for f in flags])
                cells.append("{:.1f}; {:.1f}".format(*100 * np.mean(scores, axis=0)))
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def regression():
    rng, shipped = np.random.default_rng(1), RegressionPrior()
    line = np.column_stack([np.ones(16), rng.permutation(16)])
    remote = np.column_stack([np.ones(24), np.append(rng.normal(4, 0.25, 4), rng.normal(size=20))])

    def case(count, matrix, *shifts, sign=0):
        values = rng.normal(size=(count, len(matrix))) + np.pad(shifts, (0, len(matrix) - len(shifts)))
        return [(y + 10 * matrix[:, 1], Terms(matrix), sign) for y in values], len(shifts)

    def judge(table, prior, effort):
        y, terms, sign = table
        found = solve(y, terms, replace(prior, sign=sign))
        return found.positions, found.candidates.adjusted_p, special.expit(found.candidates.log_odds)

    cases = {
        "a line of 16: clean": case(250, line),
        "one 5, high side only": case(40, line, 5, sign=1),
        "three 7s": case(50, line, 7, -7, 7),
        "four 7s at high leverage": case(40, remote, 7, 7, 7, 7),
        "300 rows: thirty 5s": case(4, np.column_stack([np.ones(300), rng.normal(size=300)]), *[5, -5] * 15),
    }
    compare(shipped, cases, judge)


def replicates():
    rng, codes = np.random.default_rng(2), np.arange(96) // 3

    def case(count, *shifts, dof=None, growth=0):
        tables = []
        for _ in range(count):
            level = 20 * 100 ** rng.random(32)
            sd = (level / 20) ** growth * (np.sqrt(dof / rng.chisquare(dof, 32)) if dof else 1)
            noise = rng.standard_normal(96) + np.pad(shifts, (0, 96 - len(shifts)))
            tables.append(arrange(level[codes] + sd[codes] * noise, codes))
        return tables, len(shifts)

    def judge(groups, prior, effort):
        found = find_suspects(Mixture(groups, prior).fit(DEPTH * effort))
        return groups.rows[found.value], found.adjusted_p, found.shared

    cases = {
        "32 triplicates: clean, dof = 6": case(160, dof=6),
        "one 6": case(80, 6),
        "one 6, constant CV": case(30, 6, growth=1),
    }
    compare(ReplicatesPrior(), cases, judge)


if __name__ == "__main__":
    for part in sys.argv[1:] or ("regression", "replicates"):
        {"regression": regression, "replicates": replicates}[part]()
