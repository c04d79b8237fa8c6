"""Rate and delivery schedules for a network. Knows nothing of geography."""
