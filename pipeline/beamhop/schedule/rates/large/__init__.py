"""Slots for a network that is too large for peeling: a frame, balanced part by part."""
