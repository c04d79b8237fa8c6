"""Link budgets and antennas: pure functions on arrays."""
