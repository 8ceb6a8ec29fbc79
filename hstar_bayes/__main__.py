"""Run the command line as ``python -m hstar_bayes``."""

import sys

from hstar_bayes.cli.launcher import main

if __name__ == "__main__":
    sys.exit(main())
