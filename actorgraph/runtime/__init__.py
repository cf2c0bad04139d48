"""Partitions, and what drives them. Each package here may import those after it:

coordinator, ingest, partition, worker, messages, control, actors.
"""
