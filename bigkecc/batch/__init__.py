"""Job files, run on this machine or on Dask workers."""
