"""One glacier: its flow, its level set and its front. Nothing here knows of MPI or files."""
