"""One glacier along a flowline. Begin at `model.py`."""
