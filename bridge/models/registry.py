"""Every model by its name: the built-in ones, and those that the user has registered."""

from bridge.models import allocate, distribute, load, program, replenish, stow
from bridge.models.model import Model
from instances.core.errors import InputError, unknown

BUILT_IN = {
    module.MODEL.name: module.MODEL
    for module in (load, replenish, allocate, distribute, stow, program)
}
OWN_MODELS: dict[str, Model] = {}


def model_named(name: str) -> Model:
    models = BUILT_IN | OWN_MODELS
    if name not in models:
        raise InputError(unknown("model", name, models))
    return models[name]


def all_models() -> list[Model]:
    return [*BUILT_IN.values(), *OWN_MODELS.values()]
