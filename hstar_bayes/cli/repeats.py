"""Options that are given more than once, of which the parser would keep the last in silence."""

import copy
from typing import Any

from typer.core import TyperCommand

from hstar_bayes.cli.streams import tell

_KEY = "hstar.every_value"
_LEFT_TO_THE_COMMAND = ("bounds", "bounds_for")  # typer cannot declare a list of tuples


class Command(TyperCommand):
    """A command that says which of several values holds."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        typed = list(args)  # parsing uses the list up
        rest = super().parse_args(ctx, args)
        collector = copy.copy(self)
        collector.params = [copy.copy(param) for param in self.params]
        single = [one for one in collector.params if one.param_type_name == "option" and not one.multiple]
        for option in single:
            option.multiple = True
        ctx.meta[_KEY] = collector.make_parser(ctx).parse_args(typed)[0]
        for option in single:
            if option.name not in _LEFT_TO_THE_COMMAND:
                _note_repeats(option, every_value(ctx, str(option.name)))
        return rest


def every_value(context: Any, name: str) -> list[Any]:
    """All that was typed for one option, in order."""
    return list(context.meta[_KEY].get(name, ()))


def _note_repeats(option: Any, values: list[Any]) -> None:
    flag = option.opts[0]
    if option.is_flag and len(set(values)) > 1:
        other = option.secondary_opts[0]
        tell(f"Note: Both {flag} and {other} were given; the last, {flag if values[-1] else other}, holds.")
    elif not option.is_flag and len(values) > 1:
        last = " ".join(values[-1]) if option.nargs > 1 else values[-1]
        tell(f"Note: {flag} was given {len(values)} times; the last, {flag} {last}, holds.")
