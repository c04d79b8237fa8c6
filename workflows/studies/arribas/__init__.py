"""The evaluations of Arribas et al."""
