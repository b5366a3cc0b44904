"""Settings from observations: the work behind `calibrate`. Begin at `procedure.py`."""
