"""Outliers among replicates: groups with their own means share what is known about the spread."""

from hstar_bayes.models.replicates.fit import ReplicatesModel

MODEL = ReplicatesModel
