"""The `hstar` command: arguments in, exit status out."""

from hstar_bayes.cli.application import main

__all__ = ["main"]
