"""Units of work that a Dask worker can import."""


def edges_times(item, job):
    shared, factor = item
    job.count("units", 1)
    return shared.open().num_edges * factor
