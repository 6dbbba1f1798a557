"""What the installed code offers, as plain data.

Each JSON file beside it is its output at the commit of that name. None is ever written again: a
later release adds a file of its own.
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
from hevbench.cli import app
from hevbench.runs.controllers import default_controllers

PACKAGES = ("cycles", "hevenv", "baselines", "agents", "hevbench")
VEHICLES = {
    "prius": "Prius",
    "multimode": "MultiMode",
    "plugin": "PlugIn",
    "prius-2010": "Prius2010",
    "ioniq": "Ioniq",
    "mirai": "Mirai",
}
ACTIONS = ("power", "costate", "direct", "discrete")
EVERY_OPTION = {
    "cycle": "varied",
    "history": True,
    "route": True,
    "route_error": 0.2,
    "soc_start": (0.5, 0.7),
    "ambient_k": (270, 305),
    "randomise": {"chassis.mass_kg": (1400, 1800), "battery.age": (0, 0.5)},
}
OPTIONS = {
    None: {},
    "options": EVERY_OPTION,
    "everyday": {"cycle": "everyday"},
    "shaped": {"reward": "shaped"},
}
STEPS, STRIDE = 240, 20
EXACT = ("dp", "rule", "cdcs", "blended")  # every other controller may improve
# These take minutes on a whole suite, so they are held on one drive.
SLOW = dict.fromkeys(VEHICLES, ("mip", "fuel-only"))
SLOW |= dict.fromkeys(("ioniq", "mirai"), ("route-sdp", "route-mpc", "mpc-30s", "mpc-60s"))
CELLS = {
    "prius": ["us06", "hwfet"],
    "multimode": ["us06"],
    "plugin": ["urban-65"],
    "prius-2010": ["us06"],
    "ioniq": ["us06"],
    "mirai": ["us06"],
}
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


def trajectory(vehicle, action, options=None, seed=7):
    more = OPTIONS[options]
    env = gymnasium.make(
        f"hevenv/{VEHICLES[vehicle]}-v0", action=action, alpha=(0, 0.5), preview_s=2, **more
    )
    first, start = env.reset(seed=seed)
    # A legacy generator, whose stream NumPy never changes.
    actions = np.random.RandomState(0).uniform(-1, 1, (STEPS, *env.action_space.shape))
    if action == "discrete":
        actions = ((actions + 1) / 2 * env.action_space.n).astype(int)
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


def fingerprints():
    changes = {"": {}, " changed": {"chassis.mass_kg": 1700, "ageing.model": "arrhenius"}}
    return {
        name + label: hevenv.load_vehicle(name, settings).fingerprint
        for name in VEHICLES
        for label, settings in changes.items()
    }


def scored(vehicle, names, drives):
    alphas = hevenv.load_vehicle(vehicle).goal.alphas[:: 9 if vehicle == "plugin" else 3]
    return hevbench.board(vehicle, list(names), drives, alphas, jobs=1)


def pooled_gaps(vehicle, names):
    """On the whole suite, since a better controller may well be worse on one of its drives."""
    gaps = {}
    for slow, drives in ((False, None), (True, CELLS[vehicle][:1])):
        board = scored(vehicle, [name for name in names if (name in SLOW[vehicle]) == slow], drives)
        gaps |= {each["controller"]: each["pooled_gap_percent"] for each in board.ranking()}
    return {name: gaps[name] for name in names}


def improvable(vehicle):
    names = [*default_board(vehicle)["controllers"], "route-ecms"]
    return [name for name in names if name not in EXACT]


def cells(vehicle, names):
    board = scored(vehicle, [name for name in names if name != "dp"], CELLS[vehicle])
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
        "trajectories": {
            " ".join(case): trajectory(*case)
            for vehicle in VEHICLES
            for case in [
                *((vehicle, each) for each in ACTIONS),
                *((vehicle, "costate", each) for each in OPTIONS if each),
            ]
        },
        "fingerprints": fingerprints(),
        "default_boards": {vehicle: default_board(vehicle) for vehicle in VEHICLES},
        "drives": drives(),
        "cells": {
            vehicle: cells(vehicle, sorted({*EXACT} & {*default_board(vehicle)["controllers"]}))
            for vehicle in VEHICLES
        },
        "pooled_gaps": {vehicle: pooled_gaps(vehicle, improvable(vehicle)) for vehicle in VEHICLES},
    }
    lines = [
        f" {json.dumps(part)}: {{\n"
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in each.items())
        + "\n }"
        for part, each in offered.items()
    ]
    print("{\n" + ",\n".join(lines) + "\n}")
