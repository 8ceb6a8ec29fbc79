"""Results in words, tables and pages. Nothing here computes a statistic."""
