"""Who runs the pieces of a simulation: threads, or a Dask cluster."""
