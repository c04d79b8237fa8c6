"""Buildings and place names from OpenStreetMap. Nothing else in beamhop opens a URL."""
