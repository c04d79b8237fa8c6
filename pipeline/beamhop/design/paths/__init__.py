"""Relay paths between base stations (Hu and Blough)."""
