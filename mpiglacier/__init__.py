"""Ensemble forecasts of a marine glacier's front and surface."""
