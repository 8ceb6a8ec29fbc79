"""The numbers that are fitted to real tables. `python -m benchmarks.screen constants` fits them again."""

# A cell's log Bayes factor, from the signs in `Model.weigh`.
INTERCEPT = -0.5
WEIGHTS = (2.5, 1.2, 0.5, 0.0, 1.5)

# The evidence that these shares of real columns reach, at n = 60, and its change with log n.
RATES = (0.5, 0.2, 0.1, 0.05, 0.02, 0.01)
CELL_CUTS = (-4.0, -2.0, -1.0, 0.0, 2.0, 4.0)
CELL_DRIFT = 0.0

# The same for rows, and shares of real tables.
ROW_CUTS = (1.0, 2.0, 3.0, 4.0, 6.0, 8.0)
ROW_DRIFT = 0.0
