"""Stage 3: carrying out planned runs, in this process, in workers or on a Dask cluster."""
