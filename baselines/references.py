"""The reference controllers by name."""

import inspect
import math
import re
from typing import Any

from baselines.controller import Controller
from baselines.dp.store import Dp
from baselines.ecms.adaptive import AdaptiveEcms
from baselines.ecms.multi_objective import MultiObjectiveEcms
from baselines.ecms.route import RouteEcms
from baselines.ecms.shooting import Ecms
from baselines.knowledge import level
from baselines.mpc.receding import LONGEST_HORIZON_S, Mpc, mpc_name
from baselines.rules.depleter import Depleter
from baselines.rules.follower import LoadFollower
from baselines.sdp.tables import Sdp, shipped_path
from hevcommon.errors import unknown
from hevenv import Vehicle, load_vehicle
from hevenv.vehicles.loading import VehicleLike

EVERYWHERE = ("dp", "mip", "ecms", "a-ecms")
SUSTAINING = ("mo-ecms", "rule")
DEPLETING = ("cdcs", "blended", "fuel-only")
PLANNERS = ("sdp", "mpc", "route-ecms")
MPC_AT = re.compile(r"mpc-(\d{1,6})s")


def controller_names(vehicle: VehicleLike = "prius") -> tuple[str, ...]:
    """The names of the reference controllers that suit this ``vehicle``."""
    return (
        EVERYWHERE
        + (SUSTAINING if load_vehicle(vehicle).goal.sustains_charge else DEPLETING)
        + PLANNERS
    )


def is_reference(name: object, vehicle: Vehicle) -> bool:
    return isinstance(name, str) and bool(
        name in controller_names(vehicle) or MPC_AT.fullmatch(name)
    )


def strongest(knowledge: str, vehicle: Vehicle) -> list[str]:
    """The references among which the strongest that knows no more is found, on any suite."""
    has_map, seconds = level(knowledge)
    if math.isinf(seconds):
        return ["dp"]
    blind = ["sdp"] if vehicle.goal.sustains_charge else ["sdp", "a-ecms"]
    ahead = [mpc_name(min(int(seconds), LONGEST_HORIZON_S))] * (seconds > 0)
    return blind + ahead + ["route-ecms"] * has_map


def rivals(knowledge: str, vehicle: Vehicle) -> list[str]:
    """The strongest, but with ``a-ecms`` in place of an ``sdp`` that needs a long solve first."""
    stand_ins = {} if shipped_path(vehicle).exists() else {"sdp": "a-ecms"}
    return list(dict.fromkeys(stand_ins.get(name, name) for name in strongest(knowledge, vehicle)))


def reference_controller(name: str, vehicle: VehicleLike = "prius", **options: Any) -> Controller:
    """A reference controller.

    Args:
        name: one of ``controller_names(vehicle)``, or ``"mpc-30s"`` for ``mpc`` at 30 s.
        vehicle: a built-in name, a TOML file or a ``Vehicle``.
        options: ``mo-ecms`` takes ``reference_soc``, ``mpc`` takes ``horizon_s``, and
            ``route-ecms`` takes ``route_error``. ``mip`` and ``fuel-only`` take ``solver``,
            ``solver_options``, ``time_limit_s``, ``gap`` (relative), ``block_s`` (for how long the
            regime is held), ``soc_end`` (the least) and ``max_temperature_k``.
    """
    loaded = load_vehicle(vehicle)
    if at := MPC_AT.fullmatch(str(name)):
        name, options = "mpc", {"horizon_s": int(at[1])} | options
    if name not in controller_names(loaded):
        raise unknown(f"controller for {loaded.name}", name, controller_names(loaded))
    makers: dict[str, Any] = {
        "dp": Dp,
        "ecms": Ecms,
        "a-ecms": lambda: AdaptiveEcms(loaded),
        "mo-ecms": MultiObjectiveEcms,
        "rule": LoadFollower,
        "sdp": Sdp,
        "mpc": Mpc,
        "route-ecms": RouteEcms,
        "cdcs": lambda: Depleter(blended=False),
        "blended": lambda: Depleter(blended=True),
    }
    if name not in makers:
        from baselines.mip.solver import FuelOnly, Mip  # cvxpy takes a second to import

        makers |= {"mip": Mip, "fuel-only": FuelOnly}
    known = inspect.signature(makers[name]).parameters
    for option in options:
        if option not in known:
            raise unknown(f"option of {name}", option, known or ["none"])
    return makers[name](**options)
