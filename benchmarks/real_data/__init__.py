"""The tail model on real columns, on textbook families and under its own prior."""
