"""Candidate sites, station placement, relay paths and mesh design."""
