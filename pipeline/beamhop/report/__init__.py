"""The plan record, its map and exports, and verification."""
