"""The figures that show a glacier along its flowline."""
