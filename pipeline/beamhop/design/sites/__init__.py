"""Candidate mounts, and the choice of stations and gateways."""
