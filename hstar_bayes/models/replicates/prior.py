"""The prior of the replicates model."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReplicatesPrior:
    """The user's options, then the tuned numbers.

    Those are judgements, and nothing derives them. benchmarks/priors_structured.py halves and doubles each.
    """

    tau: float = 5.0
    pi: tuple[float, float] = (0.5, 0.5)

    # The chance that the groups' variances are equal. A higher one finds more shifts where they are, and
    # raises more false alarms where they are not.
    # It and the next two were chosen on simulations of 32 triplicates, and on no other design.
    equal: float = 0.55
    # Otherwise their degrees of freedom are log-normal. Fewer let a wide group pass as merely variable.
    dof_median: float = 6.0
    dof_log_sd: float = 0.75
    # The chances that the spread rises and falls with the level. They are small since a real change shows
    # in every group, while one that is not there can excuse an outlier at an end.
    rising: float = 0.12
    falling: float = 0.03
    # The mean size of `Spread.growth`: a factor of 12 between the ends.
    mean_growth: float = 2.5
    # An outlier's median distance, in tau. At 1.6, five in six lie beyond tau; likelihood.py says why.
    median_distance: float = 1.6
    # The limit of pi, so that a table of wide groups is not read as narrow ones full of outliers.
    largest_share: float = 0.125
