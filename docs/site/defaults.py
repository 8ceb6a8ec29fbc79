"""A Griffe extension that shows a default's value where the source only looks it up."""

import re

import griffe

from hstar_bayes._options import DEFAULTS


class ShowDefaults(griffe.Extension):
    def on_function_instance(self, *, func, **_):
        for parameter in func.parameters:
            if found := re.fullmatch(r"DEFAULTS\['(\w+)'\]", str(parameter.default)):
                parameter.default = repr(DEFAULTS[found[1]])
