"""Carrying runs out on a Dask cluster."""
