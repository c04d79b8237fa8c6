"""Rate schedules: which links are active for which share of a frame."""
