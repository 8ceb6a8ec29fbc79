"""How the covariates of a result were taken."""

from hstar_bayes import _display as show
from hstar_bayes.structure import Structure


def covariates_taken(structure: Structure) -> list[str]:
    """One sentence on every covariate, or none if there are no covariates."""
    if structure.given is None:
        return []
    (first, words), *others = structure.given.readings.items()
    clauses = [f"The covariate {show.plain(first)} was taken as {words}"]
    clauses += [f"{show.plain(name)} as {words}" for name, words in others]
    return ["; ".join(clauses) + "."]
