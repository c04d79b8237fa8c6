"""Settings, and the stages as a Dask graph."""
