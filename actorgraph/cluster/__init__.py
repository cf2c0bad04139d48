"""Partitions on the workers of a Dask cluster. Private: the way in is `Engine(cluster=...)`."""
