"""Making runs: targets, workers here or on a Dask cluster, and progress."""
