"""One glacier: its flow, its level set and its front. Nothing here knows of MPI or files."""

MOST_CELLS = 100_000
"""The longest grid that the scratch space has room for."""
