"""The constants that tune the exact k-VCC method. None changes an answer."""

from bigkecc.runtime.sizes import MIB

BATCHES_PER_WORKER = 4
"""Of a round, for a thread or a Dask worker. Sets differ in cost, so one that ends early must find
more."""

DEPENDANTS_PER_VERTEX = 4
"""The least room for them. A fan that finds none must be drawn again later."""

MOST_BUFFER_BYTES = 144 * MIB
"""A thread's buffer for copies, dependants and certificates. A larger set is split in place."""

GROUP_BYTES_PER_ARC = 256
"""For each of `Limits.bucket_arcs`. No larger group is worth its memory."""

READINGS = 2
"""A certificate is built once fans have read the subgraph so many times, which is what it costs."""

LEAST_DENSITY = 4
"""The arcs of a subgraph worth a certificate, in units of k a vertex. That has up to two."""
