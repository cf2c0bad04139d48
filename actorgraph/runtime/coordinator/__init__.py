"""What drives a job: its supervisor, the interpreter of its stages, and the crew of workers.

It may import ingest and all of the runtime below that.
"""
