"""Where agents are kept. Finding one loads no learning library."""

from pathlib import Path

from baselines.files import PathLike
from hevenv import InputError

AGENT_FILE = "agent.json"
SHIPPED = Path(__file__).parent / "shipped"


def shipped_agents(vehicle: str) -> tuple[str, ...]:
    """The names of the agents that come with a built-in vehicle."""
    files = SHIPPED.glob(f"*/*/{AGENT_FILE}")
    return tuple(sorted(file.parent.name for file in files if file.parts[-3] == vehicle))


def agent_folder(agent: PathLike, vehicle: str) -> Path:
    if isinstance(agent, str) and agent in shipped_agents(vehicle):
        return SHIPPED / vehicle / agent
    path = Path(agent)
    folder = path.parent if path.name == AGENT_FILE else path
    if not (folder / AGENT_FILE).is_file():
        choices = "".join(f"{name}, " for name in shipped_agents(vehicle))
        raise InputError(
            f"no agent at {str(agent)!r}; choose from {choices}a folder that holds {AGENT_FILE}"
        )
    return folder
