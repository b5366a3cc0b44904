"""The quantities that drive any model through time: tables, seasons and noise."""
