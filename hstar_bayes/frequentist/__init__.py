"""Tests, power and checks that rest on the null distribution alone."""
