"""The `hstar` command: arguments in, exit status out.

The commands import the analysis only when they run, so that help and usage errors come at once.
"""

from hstar_bayes.cli.application import main, run

__all__ = ["main", "run"]
