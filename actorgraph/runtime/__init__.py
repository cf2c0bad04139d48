"""Partitions, their mailboxes, and the supervisor that runs jobs on them."""
