"""The numbers that are fitted to real tables. `python -m benchmarks.screen constants` fits them again."""

# A cell's log Bayes factor, from its signs: the tempered factors given its row and given its column alone,
# the gaps in the residuals and in the values, and how few values the column has.
INTERCEPT = -0.06
WEIGHTS = (3.79, 0.25, 0.57, 0.8, -0.93)

# The evidence that 5% of real columns reach with these numbers of rows, and how much more these shares reach.
SIZES = (5, 10, 20, 60, 200, 1000)
RATES = (0.5, 0.2, 0.1, 0.05, 0.02, 0.01)
CELL_CUTS = (-0.21, -0.83, -0.85, -0.59, 0.27, 1.43)
CELL_MARGINS = (-3.32, -1.78, -0.9, 0.0, 1.33, 2.34)

# Columns with a guide reach that evidence so many times as often: benchmarks/screen_structure.py.
GUIDED = 2.0

# The cuts and margins for the rows of real tables.
ROW_CUTS = (0.0, 1.58, 1.7, 1.38, 1.22, 0.99)
ROW_MARGINS = (-0.96, -0.62, -0.34, 0.0, 0.5, 0.8)
