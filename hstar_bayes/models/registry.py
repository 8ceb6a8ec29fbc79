"""Find the models, one in each folder, and build the one that the options ask for."""

import functools
import importlib
import pkgutil
from typing import Any

from hstar_bayes import models, structure
from hstar_bayes._options import DEFAULTS, check_choice
from hstar_bayes._spelling import option
from hstar_bayes.distributions.family import UNKNOWN
from hstar_bayes.models.interface import Model
from hstar_bayes.models.settings import check_settings


@functools.cache
def known_models() -> dict[str, type[Model]]:
    """Every model by name, the default first."""
    folders = (folder.name for folder in pkgutil.iter_modules(models.__path__) if folder.ispkg)
    found = (importlib.import_module(f"{models.__name__}.{name}").MODEL for name in folders)
    return {kind.name: kind for kind in sorted(found, key=lambda kind: kind.name != DEFAULTS["model"])}


def named_models() -> list[str]:
    """The models that `model=` chooses among. They judge the same data, so reports set them side by side."""
    return [name for name, kind in known_models().items() if kind.by_name]


def choose_model(**options: Any) -> Model:
    """Check the options of `posterior_outlier_probability`. `model` may also be a subclass of `Model`.

    Of `below_limit`, `replicates` and `given`, it matters only whether they are None.
    """
    options = DEFAULTS | dict.fromkeys(structure.OPTIONS) | options
    named, default = options["model"], known_models()[DEFAULTS["model"]]
    if not (isinstance(named, type) and issubclass(named, Model)):
        named = known_models()[check_choice("model", named, named_models())]
    asked = {kind: why for kind in known_models().values() if (why := kind.asked_for_by(options))}
    asked |= {} if named is default else {named: option("model", named.name)}
    if len(asked) > 1:
        raise ValueError(f"{' and '.join(asked.values())} ask for different models, and cannot be combined")
    kind, settings = next(iter(asked), default), check_settings(options)
    model, usual = kind.of(settings, options), check_settings(DEFAULTS)
    for name in model.ignores:
        if getattr(settings, name) != getattr(usual, name):
            raise ValueError(f"{name} has no meaning for the {model.title}, which {asked[kind]} asks for")
    return model


def without_family(side: str = "both", transform: str | None = None) -> Model:
    """The tail model, for a second opinion."""
    return choose_model(family=UNKNOWN.name, side=side, transform=transform)
