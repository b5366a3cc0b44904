"""The models. `interface.py` says all that the shared code knows of one."""
