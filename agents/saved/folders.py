"""Where agents are kept. Finding one loads no learning library."""

import re
from pathlib import Path

from hevcommon.files import PathLike
from hevenv import InputError, Vehicle, load_vehicle
from hevenv.vehicles.loading import VEHICLE_NAMES

AGENT_FILE, SETTINGS_FILE = "agent.json", "settings.json"
SHIPPED = Path(__file__).parents[1] / "shipped"


def _shipped_folders(vehicle: Vehicle) -> list[Path]:
    """A changed vehicle may use the agents of the built-in one with its powertrain and goal.

    The folders of the other vehicles follow, so that a misfit can say how it differs.
    """

    def likeness(name: str) -> list[bool]:
        pairs = zip(_kind(load_vehicle(name)), _kind(vehicle), strict=True)
        return [own != given for own, given in pairs]

    return [SHIPPED / name for name in sorted(VEHICLE_NAMES, key=likeness)]


def _kind(car: Vehicle) -> tuple[object, ...]:
    return (
        car.powertrain.model,
        car.powertrain.change_kinds,
        car.goal.sustains_charge,
        "engine_temperature_k" in car.slow_states,
        car.thermal.enabled,
    )


def honest_name(name: str) -> str:
    """Agents that only imitate were released as ``ppo…``, and still answer to that."""
    return re.sub(r"^ppo(?=-|$)", "imitation", name)


def shipped_folder(name: str, vehicle: Vehicle) -> Path | None:
    names = (name, honest_name(name)) if name == Path(name).name else ()
    folders = (folder / each for folder in _shipped_folders(vehicle) for each in names)
    return next((each for each in folders if (each / AGENT_FILE).is_file()), None)


def shipped_agents(vehicle: Vehicle) -> tuple[str, ...]:
    """Those that fit."""
    folder = _shipped_folders(vehicle)[0]
    if _kind(load_vehicle(folder.name)) != _kind(vehicle):
        return ()
    return tuple(sorted(file.parent.name for file in folder.glob(f"*/{AGENT_FILE}")))


def seed_folders(folder: PathLike) -> list[Path]:
    """The runs of a multi-seed training, or else the folder itself."""
    return sorted(file.parent for file in Path(folder).glob(f"seed-*/{SETTINGS_FILE}")) or [
        Path(folder)
    ]


def agent_folder(agent: PathLike, vehicle: Vehicle) -> Path:
    shipped = shipped_folder(agent, vehicle) if isinstance(agent, str) else None
    if shipped and (shipped.name in shipped_agents(vehicle) or not Path(agent).exists()):
        return shipped
    path = Path(agent)
    folder = path.parent if path.name == AGENT_FILE else path
    if not (folder / AGENT_FILE).is_file():
        choices = "".join(f"{name}, " for name in shipped_agents(vehicle))
        raise InputError(
            f"no agent at {str(agent)!r}; choose from {choices}a folder that holds {AGENT_FILE}"
        )
    return folder
