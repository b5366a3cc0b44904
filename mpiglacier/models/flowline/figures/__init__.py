"""The flowline's own figures."""
