"""This package builds an outlet's tables of climate from the public files of ISMIP6."""
