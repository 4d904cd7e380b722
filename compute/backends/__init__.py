"""Where work runs besides the threads of this machine: a GPU, or a Dask cluster."""
