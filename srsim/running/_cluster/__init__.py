"""Runs on a dask cluster."""

from srsim.running._cluster.backend import Cluster as Cluster, connected as connected
