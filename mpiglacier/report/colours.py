"""The colours, from Okabe and Ito's palette. Each has one meaning throughout the report."""

ENSEMBLE = "#0072B2"
FORECAST = "#E69F00"
ANALYSIS = "#009E73"
OPEN_LOOP = "#CC79A7"
SET_ASIDE = "#D55E00"
REFERENCE = "#111111"  # the truth as a line, and observations as points
NEUTRAL = "#7A828A"

ICE = "#F0F6FA"
SEA = "#56B4E9"
BED = "#CFC6B8"
OPEN_WATER = "#CDE8F8"  # the sea on a map, which is paler so that fronts show up on it
UNSEEN = "#DFE2E5"  # ice on a map that has no value
