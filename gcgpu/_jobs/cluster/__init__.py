"""Running tasks on dask.distributed workers."""

from gcgpu._jobs.cluster.connecting import Cluster
from gcgpu._jobs.cluster.workers import Workers

__all__ = ["Cluster", "Workers"]
