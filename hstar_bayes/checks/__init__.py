"""Whether the data meet the assumptions. Each warning is decided once, for many samples at a time."""
