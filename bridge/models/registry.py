"""Every model by its name: the built-in ones, and those that the user has registered."""

from bridge.models import allocate, distribute, load, program, replenish, stow
from bridge.models.limited import with_limits_of
from bridge.models.model import Model
from instances.core.errors import InputError, unknown
from instances.core.rules import Instance
from instances.limits.rules import Limited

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


def model_for(instance: Instance, own: Model | None = None) -> Model:
    """The model that solves this instance, with its limits if it has any. `own` stands in for a
    registered model, in a process that has not registered it."""
    model = own or model_named(instance.model)
    return with_limits_of(model) if isinstance(instance, Limited) else model


def all_models() -> list[Model]:
    return [*BUILT_IN.values(), *OWN_MODELS.values()]
