"""Maps one job over every snapshot: in turn, in processes, or on Dask."""
