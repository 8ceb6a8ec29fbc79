"""The exception and the warnings that the package raises."""


class DataError(ValueError):
    """Data that cannot be read or judged. The message names the cause.

    Examples
    --------
    >>> import hstar_bayes as hb
    >>> try:
    ...     hb.hstar([4, 4, 4, 4, 5])
    ... except hb.DataError as error:
    ...     print(error)
    no spread among the ordinary values...
    """


class ReliabilityWarning(UserWarning):
    """An answer was given, but it should not be taken at face value."""


class ConvergenceWarning(ReliabilityWarning):
    """The MCMC chains have not converged. The message says what to change."""
