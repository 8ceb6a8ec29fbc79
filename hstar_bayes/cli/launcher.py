"""Start the `hstar` command.

This file is also installed outside the package, so that it runs before the package is imported and
Ctrl-C during that import ends as quietly as it does later.
"""


def main() -> int:
    """Run the command and return its exit status."""
    try:
        from hstar_bayes import cli
    except KeyboardInterrupt:
        return 130
    return cli.run()
