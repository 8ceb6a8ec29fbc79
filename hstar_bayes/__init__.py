"""How probable is it that these extreme values are real outliers?

The public interface is what this module and `hstar_bayes.plots` export. All other modules are internal.
"""

import importlib
import sys
from typing import Any

from hstar_bayes._version import __version__

# The command line imports what each command needs, and its help needs none of this.
# Asking for a public name all the same runs this module again, which then imports everything.
_as_module = sys.argv[:1] == ["-m"] and sys.orig_argv[-len(sys.argv)] == __name__
if "__all__" in globals() or not (_as_module or "_hstar_launcher" in sys.modules):
    from hstar_bayes.analysis import Report, analyze
    from hstar_bayes.checks.fit import FitCheck, check_fit
    from hstar_bayes.datasets import load_dataset
    from hstar_bayes.decisions import apply_decisions
    from hstar_bayes.distributions.entry import null_distribution
    from hstar_bayes.distributions.null import NullDistribution
    from hstar_bayes.errors import ConvergenceWarning, DataError, ReliabilityWarning
    from hstar_bayes.frequentist.accumulation import Accumulation, accumulation_study
    from hstar_bayes.frequentist.classical import dixon_test, generalized_esd, grubbs_test, tietjen_moore_test
    from hstar_bayes.frequentist.classical_results import ClassicalTest, GeneralizedESD
    from hstar_bayes.frequentist.eta_comparison import EtaComparison, compare_eta
    from hstar_bayes.frequentist.paired import PairedTest, paired_test
    from hstar_bayes.frequentist.power import SampleSize, power, sample_size
    from hstar_bayes.frequentist.scan import Scan, scan
    from hstar_bayes.frequentist.single_test import HStarTest, hstar_test
    from hstar_bayes.frequentist.uniqueness import (
        Classification,
        UniquenessCheck,
        check_uniqueness,
        classify_extreme,
        uniqueness_index,
    )
    from hstar_bayes.models.nested.bayes_factors import bayes_factor_table, log_bayes_factor
    from hstar_bayes.models.rules import Costs, FalseAlarmRate, MostProbable, Threshold
    from hstar_bayes.results.entry import posterior_outlier_probability
    from hstar_bayes.results.posterior import Decision, Posterior
    from hstar_bayes.screening import Screening, screen
    from hstar_bayes.statistic import hstar
    from hstar_bayes.tables import read_table

__all__ = [
    "Accumulation",
    "ClassicalTest",
    "Classification",
    "ConvergenceWarning",
    "Costs",
    "DataError",
    "Decision",
    "EtaComparison",
    "FalseAlarmRate",
    "FitCheck",
    "GeneralizedESD",
    "HStarTest",
    "MostProbable",
    "NullDistribution",
    "PairedTest",
    "Posterior",
    "ReliabilityWarning",
    "Report",
    "SampleSize",
    "Scan",
    "Screening",
    "Threshold",
    "UniquenessCheck",
    "__version__",
    "accumulation_study",
    "analyze",
    "apply_decisions",
    "bayes_factor_table",
    "check_fit",
    "check_uniqueness",
    "classify_extreme",
    "compare_eta",
    "dixon_test",
    "generalized_esd",
    "grubbs_test",
    "hstar",
    "hstar_test",
    "load_dataset",
    "log_bayes_factor",
    "null_distribution",
    "paired_test",
    "posterior_outlier_probability",
    "power",
    "read_table",
    "sample_size",
    "scan",
    "screen",
    "tietjen_moore_test",
    "uniqueness_index",
]


def __getattr__(name: str) -> Any:
    # The plots load matplotlib, so they wait until they are asked for.
    if name == "plots":
        return importlib.import_module("hstar_bayes.plots")
    if name in __all__:
        return getattr(importlib.reload(sys.modules[__name__]), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
