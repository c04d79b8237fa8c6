"""Plan millimetre-wave backhaul in cities."""
