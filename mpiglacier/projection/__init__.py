"""Projections: each member of a run goes on from a branch, once under each scenario."""
