"""`calibrate` for the plan view, from `procedure.py` on."""
