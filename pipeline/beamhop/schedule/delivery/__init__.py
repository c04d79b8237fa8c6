"""Delivery schedules: each station's data in the fewest slots (MMWBS, Arribas et al.)."""
