"""A page of the manual's site for each registered vehicle. ``docs/conf.py`` calls this.

The meanings of the entries come from docs/environments.md, and the score to beat from the vehicle's
page of results, so that each is written once.
"""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import gymnasium
from matplotlib.image import imsave

import hevenv
from baselines import Dp
from hevbench.results.text_table import markdown_table
from hevcommon.files import write_text
from hevenv.envs.actions import ACTION_KINDS, DISCRETE, action_names, discrete_table
from hevenv.envs.render import draw_episode


def _meanings(manual: str, heading: str) -> dict[str, str]:
    """The second column by the first, of the table whose first column has this heading."""
    table = re.search(rf"(?m)^\| {heading} \| Meaning \|\n.*\n((?:\|.*\n)+)", manual)
    assert table, f"docs/environments.md has no table of {heading}"
    return dict(re.findall(r"(?m)^\| (.*?) \| (.*) \|$", table[1]))


def _entries(names: Sequence[str], meanings: dict[str, str], layout: str) -> str:
    rows = [
        (str(index), f"`{name}`", meanings.get(f"`{name}` (`{layout}`)") or meanings[f"`{name}`"])
        for index, name in enumerate(names)
    ]
    return markdown_table(("Index", "Entry", "Meaning"), rows, text_columns=3)


def _action_mode(car: hevenv.Vehicle, mode: str, manual: str) -> str:
    if mode == DISCRETE:
        entries = f"It has {len(discrete_table(car))} [actions](../environments.md#action)."
    else:
        layout = car.powertrain.model
        entries = _entries(action_names(car, mode), _meanings(manual, "Action"), layout)
    return f'### `action="{mode}"`\n\n{_meanings(manual, "Action mode")[f"`{mode}`"]}\n\n{entries}'


def _score_to_beat(docs: Path, name: str) -> str:
    results = (docs / "results" / f"{name}.md").read_text(encoding="utf-8")
    paragraph = re.search(r"\*\*The score to beat.*?(?=\n\n)", results, re.S)
    assert paragraph, f"docs/results/{name}.md gives no score to beat"
    return paragraph[0]


def _page(env_id: str, env: Any, docs: Path) -> str:
    car, prices, layout = env.vehicle, env.vehicle.prices, env.vehicle.powertrain.model
    manual = (docs / "environments.md").read_text(encoding="utf-8")
    actions = "\n\n".join(_action_mode(car, mode, manual) for mode in ACTION_KINDS)
    lives = f"A battery's whole life costs ${prices.part_usd[0]:,.0f}"
    lives += f", and a fuel cell's ${prices.part_usd[1]:,.0f}" if car.stack else ""
    end = "pays for ending away from it" if car.goal.sustains_charge else "may use that charge up"
    return f"""# {env_id.removeprefix("hevenv/")}

This environment drives the vehicle `{car.name}`, whose [layout](../models.md) is `{layout}`. An
episode is one drive, and a step is one second.

```python
env = gymnasium.make("hevenv:{env_id}")
```

The picture shows the optimal way to drive the cycle `{car.test_cycles[0]}`. SOC is the battery's
state of charge.

![Speed, battery power and SOC against time]({car.name}.png)

## The score to beat

{_score_to_beat(docs, car.name)}

`hevbench.board("{car.name}", {{"mine": model}})` gives your agent's figure, in the column
*pooled gap %*. The vehicle's [results](../results/{car.name}.md) have every other controller's.
The challenge's problems have other drives, and so [scores of their own](../leaderboard.md).

## Observation

{_entries(env.observation_names, _meanings(manual, "Observation"), layout)}

[Arguments](../environments.md#ids-and-arguments) add a preview, a history or a map of the route.

## Action

The argument `action` chooses one of these modes, and the first is the default. Each entry a runs
from −1 to 1. The simulator moves an action that would break a limit to the nearest one that
does not.

{actions}

## Reward

The [reward](../environments.md#reward) is minus the cost of the
{"hydrogen" if car.stack else "fuel"}, and of α times the wear. {lives}. An episode starts at an SOC
of {car.battery.soc_start:.2g}, and {end}. Scores are taken at
α = {", ".join(f"{alpha:g}" for alpha in car.goal.alphas)}.
"""


def write_pages(docs: Path) -> None:
    for env_id, spec in gymnasium.registry.items():
        if spec.namespace == "hevenv" and list(spec.kwargs) == ["vehicle"]:
            env: Any = gymnasium.make(env_id).unwrapped
            car = env.vehicle
            write_text(docs / "cars" / f"{car.name}.md", _page(env_id, env, docs))
            steps = Dp().drive(hevenv.Task(car, car.test_cycles[0])).steps
            imsave(docs / "cars" / f"{car.name}.png", draw_episode(car, steps, steps.size))
