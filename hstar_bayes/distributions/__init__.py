"""The law of h*: exact, simulated and smoothed."""
