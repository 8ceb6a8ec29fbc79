"""Put the commands together, and turn whatever ends them into an exit status."""

import contextlib
import errno
import gc
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from hstar_bayes._spelling import command_line
from hstar_bayes._version import __version__
from hstar_bayes.cli import analyze, apply, paired, planning, screen
from hstar_bayes.cli.repeats import Command
from hstar_bayes.cli.streams import OutputFailed, tell
from hstar_bayes.errors import DataError, ReliabilityWarning

BAD_INPUT, INTERRUPTED, CLOSED_PIPE = 2, 130, 141
_LISTS = {"table": ("--n", "--alpha"), "power": ("--n", "--effect-size")}
_OPTION_NAMES = re.compile(
    r"^(?:tau|fdr|simulations|alpha|eta|draws|chains|family|power|n)(?= must)"
    r"|(?<![\w'-])(?:max_outliers|pi_prior|effect_size|(?:model|formula|likelihood|method|transform)(?==')"
    r"|simulations(?==\d))(?:='?(\w+)'?)?"
)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for _command in (screen.screen, apply.apply, analyze.analyze, paired.paired, planning.table, planning.power):
    app.command(cls=Command)(_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"hstar {__version__}")
        raise typer.Exit


@app.callback()
def _hstar(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """How probable is it that these extreme values are real outliers?"""


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status.

    Examples
    --------
    >>> main(["table", "--n", "30", "--alpha", "0.05", "--format", "csv"])
    n,alpha,critical
    30,0.05,2.4095...
    0
    """
    arguments = list(sys.argv[1:] if argv is None else argv)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(), command_line():
            warnings.simplefilter("ignore", ReliabilityWarning)  # the results carry them
            app(_spread_lists(arguments), prog_name="hstar", obj=arguments)
    except SystemExit as end:
        return end.code if isinstance(end.code, int) else 0
    except KeyboardInterrupt:
        return INTERRUPTED
    except OutputFailed as failure:
        _silence_stdout()
        if failure.pipe_closed:
            return CLOSED_PIPE
        tell(f"Error: cannot write to standard output: {failure}")
        return BAD_INPUT
    except OSError as error:
        _silence_stdout()
        # PyMC raises the error again with a page of its own text, and without its number.
        full = os.strerror(errno.ENOSPC) in str(error)
        tell("Error: the disk is full; free some space and try again" if full else f"Error: {error}")
        return BAD_INPUT
    except (ValueError, ImportError) as error:
        tell(*f"Error: {_in_flags(error)}".split("\n"))
        return BAD_INPUT
    except MemoryError:
        tell("Error: out of memory; analyse fewer columns or rows at once")
        return BAD_INPUT
    return 0


def run() -> int:
    """`main` for a process that does nothing else."""
    # Libraries load as a great many objects, none of them garbage. Searching them, on the way in and
    # again at exit, would take a tenth of a short run.
    gc.set_threshold(100_000)
    status = main()
    gc.freeze()
    return status


def _silence_stdout() -> None:
    """Keep Python from complaining, as it exits, of output that has nowhere to go."""
    with contextlib.suppress(OSError, ValueError, AttributeError), Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), sys.stdout.fileno())


def _spread_lists(arguments: list[str]) -> list[str]:
    """Read ``--n 10 20`` as ``--n 10 --n 20``, which is the only form that the parser knows."""
    lists = _LISTS.get(arguments[0], ()) if arguments else ()
    spread: list[str] = []
    option = None
    for argument in arguments:
        if re.match(r"-[^\d.]", argument):
            option = name if (name := argument.partition("=")[0]) in lists else None
        elif option and spread[-1] != option:
            spread.append(option)
        spread.append(argument)
    return spread


def _in_flags(error: Exception) -> str:
    """Name options as the command line does. A message on data may quote the user's text, so it stays."""

    def flag(match: re.Match[str]) -> str:
        name = match[0].partition("=")[0].replace("_", "-")
        return f"--{name} {match[1]}" if match[1] else f"--{name}"

    return str(error) if isinstance(error, DataError) else _OPTION_NAMES.sub(flag, str(error))
