"""ArangoDB's HTTP API, as far as Pregel scripts use it, over the daemon's engine and jobs."""

from .app import create_adapter

__all__ = ["create_adapter"]
