"""How probable is it that these extreme values are real outliers?"""

from hstar_bayes._version import __version__
from hstar_bayes.errors import ConvergenceWarning, DataError, ReliabilityWarning

__all__ = ["ConvergenceWarning", "DataError", "ReliabilityWarning", "__version__"]
