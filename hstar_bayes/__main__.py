"""Run the command line as ``python -m hstar_bayes``."""

import sys

from hstar_bayes.cli import run

if __name__ == "__main__":
    sys.exit(run())
