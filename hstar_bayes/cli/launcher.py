"""Start the `hstar` command.

This file is also installed outside the package, so that it runs before the package is imported and
Ctrl-C during that import ends as quietly as it does later.
"""

import gc


def main() -> int:
    """Run the command and return its exit status."""
    # Libraries load as a great many objects, none of them garbage. Searching them, on the way in and
    # again at exit, would take a tenth of a short run.
    gc.set_threshold(100_000)
    try:
        from hstar_bayes import cli
    except KeyboardInterrupt:
        return 130
    status = cli.main()
    gc.freeze()
    return status
