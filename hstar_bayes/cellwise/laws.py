"""The density of a cell: a centre and a width on its column's scale, and a learned shape of straying."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, softmax, stdtrit

from hstar_bayes.cellwise.scales import Scale
from hstar_bayes.cellwise.summaries import quantile
from hstar_bayes.observations import Bools, Floats, Ints

DEGREES = np.array([1.5, 2.5, 4.0, 8.0, 25.0])  # of freedom of the t laws that are summed over
STRETCHES = np.array([-1.2, 0.0, 1.2, 3.0])  # of their scale, in logs, times the root of n
USUAL_DEGREES = 5.0  # where a value is put right, only the body of the law matters
LEAST_SIZE = 0.5  # residuals are in widths; if most are far smaller, that is ties and not precision
TINY = 1e-300


def t_density(residual: Floats, degrees: Floats | float) -> Floats:
    constant = gammaln((degrees + 1) / 2) - gammaln(degrees / 2) - np.log(np.pi * degrees) / 2
    return np.exp(constant - (degrees + 1) / 2 * np.log1p(residual**2 / degrees)) + TINY


class Forecast(NamedTuple):
    """Where each cell is expected on its column's scale, and how closely."""

    scale: Scale
    centre: Floats
    width: Floats

    def residual(self, values: Floats) -> Floats:
        return (self.scale.forward(values) - self.centre) / self.width

    def stretch(self, values: Floats) -> Floats:
        """Turns a density of residuals into one of values."""
        return self.scale.slope(values) / self.width

    def density(self, values: Floats) -> Floats:
        return t_density(self.residual(values), USUAL_DEGREES) * self.stretch(values)

    def rounded(self, step: Floats) -> "Forecast":
        """Widened by the error of recording values in steps."""
        error = step * self.scale.slope(self.scale.back(self.centre))
        return self._replace(width=np.sqrt(self.width**2 + error**2 / 12))


def residual_size(residuals: Floats) -> Floats:
    """The scale of the usual t law that has the same upper quartile of sizes."""
    return np.fmax(quantile(np.abs(residuals), 0.75) / stdtrit(USUAL_DEGREES, 0.875), LEAST_SIZE)


class Shape(NamedTuple):
    """A posterior over t laws for each column's residuals, allowing that any of them may be an error."""

    degrees: Floats  # (laws, 1, 1)
    scales: Floats  # (laws, 1, p)
    terms: Floats  # (laws, n, p): each fitted cell's log likelihood
    total: Floats  # (laws, 1, p)

    @classmethod
    def of(cls, residuals: Floats, as_error: Floats) -> "Shape":
        """`as_error` is each residual's density if the cell is wrong, times the prior odds of that."""
        degrees = np.repeat(DEGREES, len(STRETCHES))[:, None, None]
        stretches = np.tile(STRETCHES, len(DEGREES))[:, None, None]
        count = np.maximum(np.sum(~np.isnan(residuals), axis=0), 1)
        scales = np.exp(stretches / np.sqrt(count)) * stdtrit(USUAL_DEGREES, 0.875) / stdtrit(degrees, 0.875)
        terms = np.log(t_density(residuals / scales, degrees) / scales + as_error)
        terms[:, np.isnan(residuals)] = 0
        return cls(degrees, scales, terms, terms.sum(axis=1, keepdims=True))

    def density(self, residuals: Floats, own: Ints | None) -> Floats:
        """Averaged over the posterior, without the cells of the fitted rows `own`."""
        weights = softmax(self.total if own is None else self.total - self.terms[:, own], axis=0)
        laws = t_density(residuals / self.scales, self.degrees) / self.scales
        return np.sum(weights * laws, axis=0)

    def reach(self, suspect: Bools) -> Floats:
        """For each column, the residual that 95% stay within, learned without the `suspect` cells."""
        weights = softmax(np.sum(self.terms * ~suspect, axis=1, keepdims=True), axis=0)
        return np.sum(weights * self.scales * stdtrit(self.degrees, 0.975), axis=(0, 1))
