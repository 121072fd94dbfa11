"""Running tasks on dask.distributed workers."""

from gcgpu._cluster.connecting import Cluster
from gcgpu._cluster.pool import Pool

__all__ = ["Cluster", "Pool"]
