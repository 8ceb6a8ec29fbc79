"""Nonlinear curves through data: a robust fit, least squares on chosen rows, and the parameters."""

from hstar_bayes.curves.curve import NAMES, Curve, check_curve
from hstar_bayes.curves.fit import CurveFit, Estimate

__all__ = ["NAMES", "Curve", "CurveFit", "Estimate", "check_curve"]
