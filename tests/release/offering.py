"""What the installed code offers, as plain data.

``f198173.json`` is this file's output at that commit. It is never written again: a later release
adds a file of its own.
"""

import dataclasses
import inspect
import json
from importlib import import_module

import gymnasium
import numpy as np
import typer

import cycles
import hevbench
import hevenv
from baselines import controller_names
from hevbench.cli import app
from hevbench.runs.controllers import default_controllers

PACKAGES = ("cycles", "hevenv", "baselines", "agents", "hevbench")
VEHICLES = {"prius": "Prius", "multimode": "MultiMode", "plugin": "PlugIn"}
ACTIONS = ("power", "costate", "direct")
STEPS, STRIDE = 240, 20
# The MIP stops within a tolerance, and an agent's weights may improve, so neither is pinned.
UNPINNED = ("mip", "fuel-only")
CELLS = {"prius": ["us06", "hwfet"], "multimode": ["us06"], "plugin": ["urban-65"]}
FIGURES = ("cost_usd", "fuel_g", "wear", "gap_percent", "soc_end")


def parameters(function):
    """Each one's name, kind and default."""
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def members(cls):
    """The parameters of each public method that we wrote; None for a field or a property."""
    fields = getattr(cls, "model_fields", None) or getattr(cls, "__dataclass_fields__", ())
    found = dict.fromkeys(fields)
    for base in reversed(cls.__mro__):
        if base.__module__.split(".")[0] in PACKAGES:
            for name in vars(base):
                member = getattr(cls, name, None)
                if not name.startswith(("_", "model_")) and "Internal" not in str(member.__doc__):
                    found[name] = parameters(member) if inspect.isfunction(member) else None
    return found


def exports(package):
    module, found = import_module(package), {}
    for name in module.__all__:
        value = getattr(module, name)
        if isinstance(value, type):
            plain = issubclass(value, Exception) or hasattr(value, "model_fields")
            found[name] = {"call": [] if plain else parameters(value), "members": members(value)}
        else:
            found[name] = {"call": parameters(value)} if callable(value) else {"value": list(value)}
    return found


def flags():
    return {
        name: {
            flag: [repr(each.default), each.multiple, each.required]
            for each in command.params
            for flag in (*each.opts, *each.secondary_opts)
        }
        for name, command in typer.main.get_command(app).commands.items()
    }


def environment_ids():
    return {key: spec.kwargs for key, spec in gymnasium.registry.items() if "hevenv/" in key}


def trajectory(vehicle, action, seed=7):
    env = gymnasium.make(
        f"hevenv/{VEHICLES[vehicle]}-v0", action=action, alpha=(0, 0.5), preview_s=2
    )
    first, start = env.reset(seed=seed)
    # A legacy generator, whose stream NumPy never changes.
    actions = np.random.RandomState(0).uniform(-1, 1, (STEPS, *env.action_space.shape))
    observations, rewards, _, _, infos = zip(*map(env.step, actions), strict=True)
    return {
        "reset": start,
        "observations": np.array([first, *observations[::STRIDE]], float).round(7).tolist(),
        "rewards": np.round(rewards, 6).tolist(),
        "info_sums": {key: float(sum(info[key] for info in infos)) for key in infos[0]},
    }


def default_board(vehicle):
    car = hevenv.load_vehicle(vehicle)
    return {
        "controllers": default_controllers(car),
        "cycles": list(car.test_cycles),
        "alphas": list(car.goal.alphas),
    }


def drives():
    loaded = map(cycles.load_cycle, cycles.cycle_names())
    return {c.name: [c.duration_s, c.distance_km, float(np.abs(c.grade).sum())] for c in loaded}


def cells(vehicle):
    names = [name for name in controller_names(vehicle) if name not in UNPINNED]
    alphas = hevenv.load_vehicle(vehicle).goal.alphas[:: 9 if vehicle == "plugin" else 3]
    board = hevbench.board(vehicle, names, CELLS[vehicle], alphas, jobs=1)
    return {
        f"{row.name} {s.cycle} {s.alpha:g}": {key: dataclasses.asdict(s)[key] for key in FIGURES}
        for row in board.rows
        for s in row.scores
    }


if __name__ == "__main__":
    offered = {
        "exports": {package: exports(package) for package in PACKAGES},
        "flags": flags(),
        "environment_ids": environment_ids(),
        "trajectories": {f"{v} {a}": trajectory(v, a) for v in VEHICLES for a in ACTIONS},
        "default_boards": {vehicle: default_board(vehicle) for vehicle in VEHICLES},
        "drives": drives(),
        "cells": {vehicle: cells(vehicle) for vehicle in VEHICLES},
    }
    lines = [
        f" {json.dumps(part)}: {{\n"
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in each.items())
        + "\n }"
        for part, each in offered.items()
    ]
    print("{\n" + ",\n".join(lines) + "\n}")
