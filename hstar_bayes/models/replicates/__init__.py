"""Outliers among replicates: groups with their own means share what is known about the spread."""
