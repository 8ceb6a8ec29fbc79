"""Find the models, one in each folder, and build the one that the options ask for."""

import functools
import importlib
import pkgutil
from typing import Any

from hstar_bayes import models
from hstar_bayes._options import DEFAULTS, check_choice
from hstar_bayes.models.interface import Model
from hstar_bayes.models.settings import check_settings


@functools.cache
def known_models() -> dict[str, type[Model]]:
    """Every model by name, the default first."""
    folders = (folder.name for folder in pkgutil.iter_modules(models.__path__) if folder.ispkg)
    found = (importlib.import_module(f"{models.__name__}.{name}").MODEL for name in folders)
    return {kind.name: kind for kind in sorted(found, key=lambda kind: kind.name != DEFAULTS["model"])}


def choose_model(**options: Any) -> Model:
    """Check the options of `posterior_outlier_probability`. `model` may also be a subclass of `Model`."""
    options = DEFAULTS | options
    kind = options["model"]
    if not (isinstance(kind, type) and issubclass(kind, Model)):
        kind = known_models()[check_choice("model", kind, list(known_models()))]
    return kind.of(check_settings(options), options)
