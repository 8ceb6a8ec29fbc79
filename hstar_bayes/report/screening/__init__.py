"""A screening in words and files. Start at `summary.py`."""
