"""Keep the tests and the docstring examples away from the user's cache folder and screen."""

import os

os.environ["HSTAR_BAYES_CACHE_MB"] = "0"
os.environ["MPLBACKEND"] = "Agg"
