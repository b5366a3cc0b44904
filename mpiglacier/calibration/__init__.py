"""What a calibration needs whatever its model: a config in the making, and the front's law."""
