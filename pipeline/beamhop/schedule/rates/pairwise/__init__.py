"""Slots under RF chains, duplex and pairwise conflicts, where a stream's rate is fixed."""
