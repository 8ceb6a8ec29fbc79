"""Hoorn and Ho's nested model. `model.py` states it."""

from hstar_bayes.models.nested.fit import NestedModel as MODEL

__all__ = ["MODEL"]
