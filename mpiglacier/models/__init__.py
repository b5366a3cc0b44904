"""The models, by the name that a config's key `model` gives. `interface.py` says what one is."""

import importlib

from mpiglacier.models.interface import ModelKind

MODELS = {"flowline": "mpiglacier.models.flowline.kind", "plan": "mpiglacier.models.plan.kind"}
"""The module that holds each one's `KIND`. It is imported only when a config asks for it."""


def find_kind(name: str) -> ModelKind:
    return importlib.import_module(MODELS[name]).KIND
