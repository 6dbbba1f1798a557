"""A page of the manual's site for each registered car. ``docs/conf.py`` calls this."""

import re
from pathlib import Path
from typing import Any

import gymnasium
from matplotlib.image import imsave

import hevenv
from baselines import Dp
from hevbench.results.text_table import markdown_table
from hevcommon.files import write_text
from hevenv.envs.actions import ACTION_KINDS
from hevenv.envs.render import draw_episode

SHOWN_COLUMNS = ("controller", "pooled gap %", "against the rival", "knows")


def _listed(names: Any) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _actions(env_id: str) -> str:
    rows = []
    for mode in ACTION_KINDS:
        env: Any = gymnasium.make(env_id, action=mode).unwrapped
        count = getattr(env.action_space, "n", None)
        entries = f"one of {count} numbers" if count else _listed(env.action_names)
        rows.append((f"`{mode}`", entries))
    return markdown_table(("`action=`", "Entries"), rows, 2)


def _scores(results: str, name: str) -> str:
    table = re.search(rf"## {name}, standard\n.*?\n(\|.*?)\n\n", results, re.S)
    assert table, f"docs/results.md has no board of {name}"
    head, _, *rows = (line.replace("\\", "")[2:-2].split(" | ") for line in table[1].splitlines())
    cells = [[row[head.index(column)] for column in SHOWN_COLUMNS] for row in rows]
    return markdown_table(SHOWN_COLUMNS, cells, len(SHOWN_COLUMNS))


def _page(env_id: str, env: Any, results: str) -> str:
    car, prices = env.vehicle, env.vehicle.prices
    lives = f"a battery, at ${prices.part_usd[0]:,.0f}"
    lives += f", and a stack, at ${prices.part_usd[1]:,.0f}" if car.stack else ""
    end = "pays for any drift from" if car.goal.sustains_charge else "is free to end far from"
    return f"""# {env_id.removeprefix("hevenv/")}

`gymnasium.make("hevenv:{env_id}")` drives the car `{car.name}`, whose [layout](../models.md) is
`{car.powertrain.model}`. The picture shows DP on `{car.test_cycles[0]}`.

![Speed, battery power and SOC against time]({car.name}.png)

## Observation

The [entries](../environments.md#observation) are {_listed(env.observation_names)}.

## Actions

[Environments](../environments.md#action) explains each entry.

{_actions(env_id)}

## Reward

The [reward](../environments.md#reward) is minus the cost of
{"hydrogen" if car.stack else "fuel"}, and of
α times the share used of the life of {lives}. An episode {end} its starting SOC of
{car.battery.soc_start:.2g}. Scores take α = {", ".join(f"{alpha:g}" for alpha in car.goal.alphas)}.

## Scores on `standard`

[Results](../results.md) has the whole board, and [Scores](../scores.md) defines the columns.

{_scores(results, car.name)}
"""


def write_pages(docs: Path) -> None:
    results = (docs / "results.md").read_text(encoding="utf-8")
    for env_id, spec in gymnasium.registry.items():
        if spec.namespace == "hevenv" and list(spec.kwargs) == ["vehicle"]:
            env: Any = gymnasium.make(env_id).unwrapped
            car = env.vehicle
            write_text(docs / "cars" / f"{car.name}.md", _page(env_id, env, results))
            steps = Dp().drive(hevenv.Task(car, car.test_cycles[0])).steps
            imsave(docs / "cars" / f"{car.name}.png", draw_episode(car, steps, steps.size))
