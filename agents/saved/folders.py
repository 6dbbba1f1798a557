"""Where agents are kept. Finding one loads no learning library."""

from pathlib import Path

from hevcommon.files import PathLike
from hevenv import InputError, Vehicle, load_vehicle
from hevenv.vehicles.loading import VEHICLE_NAMES

AGENT_FILE, SETTINGS_FILE = "agent.json", "settings.json"
SHIPPED = Path(__file__).parents[1] / "shipped"


def _shipped_folder(vehicle: Vehicle) -> Path | None:
    """A changed vehicle may use the agents of the built-in one with its powertrain and goal."""

    def kind(car: Vehicle) -> tuple[object, ...]:
        return car.powertrain.model, car.slow_states, car.goal.sustains_charge

    return next(
        (SHIPPED / name for name in VEHICLE_NAMES if kind(load_vehicle(name)) == kind(vehicle)),
        None,
    )


def shipped_agents(vehicle: Vehicle) -> tuple[str, ...]:
    folder = _shipped_folder(vehicle)
    return (
        tuple(sorted(file.parent.name for file in folder.glob(f"*/{AGENT_FILE}"))) if folder else ()
    )


def seed_folders(folder: PathLike) -> list[Path]:
    """The runs of a multi-seed training, or else the folder itself."""
    return sorted(file.parent for file in Path(folder).glob(f"seed-*/{SETTINGS_FILE}")) or [
        Path(folder)
    ]


def agent_folder(agent: PathLike, vehicle: Vehicle) -> Path:
    if isinstance(agent, str) and agent in shipped_agents(vehicle):
        return (_shipped_folder(vehicle) or SHIPPED) / agent
    path = Path(agent)
    folder = path.parent if path.name == AGENT_FILE else path
    if not (folder / AGENT_FILE).is_file():
        choices = "".join(f"{name}, " for name in shipped_agents(vehicle))
        raise InputError(
            f"no agent at {str(agent)!r}; choose from {choices}a folder that holds {AGENT_FILE}"
        )
    return folder
