"""Compiling kernels ahead of time, by running each method briefly on small instances."""

import time
from collections.abc import Callable, Sequence

from bridge.input.reading import read
from bridge.methods.search import Progress
from bridge.models.model import Model
from bridge.solving.solve import solve
from ga import compiling

GENERATIONS = 3


def compile_kernels(models: Sequence[Model], progress: Callable[[Progress], None]) -> None:
    compiling.UNSAID.clear()  # the user asked to compile, so skip the notice about compiling
    runs = [
        (model, instance, name)
        for model in models
        for instance in (read(tables(), model=model.name) for tables in model.warm_ups)
        for name, method in model.methods.items()
        if name not in ("auto", "milp") and not method.refusal(instance)
    ]
    began = time.perf_counter()
    for model in models:
        model.load_kernels()
    for number, (model, instance, name) in enumerate(runs):
        stage = f"{model.name}, {name}"
        progress(Progress(number / len(runs), time.perf_counter() - began, None, None, stage))
        if name == "greedy" and model.greedy:
            model.greedy(instance)  # `solve` would run it as plain Python, without compiling
        else:
            solve(instance, name, generations=GENERATIONS)
