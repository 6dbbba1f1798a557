"""The reference controllers by name."""

import inspect
import math
import re
from dataclasses import replace
from typing import Any

from baselines.controller import Controller
from baselines.dp.store import Dp
from baselines.ecms.adaptive import AdaptiveEcms
from baselines.ecms.multi_objective import MultiObjectiveEcms
from baselines.ecms.route import RouteEcms
from baselines.ecms.shooting import Ecms
from baselines.knowledge import level, map_error
from baselines.planner.receding import DEFAULT_HORIZON_S, LONGEST_HORIZON_S, Planner, planner_name
from baselines.rules.depleter import Depleter
from baselines.rules.follower import LoadFollower
from cycles.overlap import drive_marks
from hevcommon.errors import unknown, whole_number
from hevenv import Vehicle, load_vehicle
from hevenv.envs.drives import own_fixed_drives
from hevenv.envs.observation import View
from hevenv.vehicles.loading import VehicleLike

EVERYWHERE = ("dp", "mip", "ecms", "a-ecms")
SUSTAINING = ("mo-ecms", "rule")
DEPLETING = ("cdcs", "blended", "fuel-only")
PLANNERS = ("sdp", "mpc", "route-ecms", "route-sdp", "route-mpc")
FITTED = ("a-ecms", *PLANNERS)  # to the vehicle's training drives
MPC_AT = re.compile(r"((?:route-)?mpc)-(\d{1,6})s")
WRONG_MAP = re.compile(r"(route-.+)-error(\d+(?:\.\d+)?(?:e-\d+)?)")


def controller_names(vehicle: VehicleLike = "prius") -> tuple[str, ...]:
    """The names of the reference controllers that suit this ``vehicle``."""
    loaded = load_vehicle(vehicle)
    own = SUSTAINING if loaded.goal.sustains_charge else DEPLETING
    return EVERYWHERE + (("rule",) if loaded.stack else own) + PLANNERS


def split_map_error(name: str) -> tuple[str, dict[str, float]]:
    """A name without any ending such as ``-error0.2``, and the option that the ending sets."""
    found = WRONG_MAP.fullmatch(name)
    return (found[1], {"route_error": float(found[2])}) if found else (name, {})


def is_reference(name: object, vehicle: Vehicle) -> bool:
    if not isinstance(name, str):
        return False
    method, _ = split_map_error(name)
    return method in controller_names(vehicle) or bool(MPC_AT.fullmatch(method))


def strongest(knowledge: str) -> str:
    """The name of the strongest reference that has no more than this knowledge."""
    has_map, seconds = level(knowledge)
    if math.isinf(seconds):
        return "dp"
    name, error = planner_name(min(int(seconds), LONGEST_HORIZON_S), has_map), map_error(knowledge)
    return f"{name}-error{error:g}" if error else name


def _sdp() -> Planner:
    return Planner(View())


def _route_sdp(route_error: float = 0.0) -> Planner:
    return Planner(View(route=True, route_error=route_error))


def _with_horizon(planner: Planner, horizon_s: int) -> Planner:
    horizon_s = whole_number("horizon_s", horizon_s, 1, LONGEST_HORIZON_S)
    return Planner(replace(planner.view, preview_s=horizon_s))


def reference_controller(name: str, vehicle: VehicleLike = "prius", **options: Any) -> Controller:
    """A reference controller.

    Args:
        name: one of ``controller_names(vehicle)``; or ``"mpc-30s"`` or ``"route-mpc-30s"``, for a
            horizon of 30 s. One with the map may end in ``"-error0.2"``, for that ``route_error``.
        vehicle: a built-in name, a TOML file or a ``Vehicle``, which says what names there are. The
            controller knows the car of any task that it is given. To make it believe in another,
            score it with ``errors={"model": …}``.
        options: ``mo-ecms`` takes ``reference_soc``, ``mpc`` and ``route-mpc`` take ``horizon_s``,
            and those with the map take ``route_error``. ``mip`` and ``fuel-only`` take ``solver``,
            ``solver_options``, ``time_limit_s``, ``gap`` (relative), ``block_s`` (for how long the
            regime is held), ``soc_end`` (the least) and ``max_temperature_k``.
    """
    loaded = load_vehicle(vehicle)
    method, wrong_map = split_map_error(str(name))
    if wrong_map:
        controller = reference_controller(method, loaded, **wrong_map | options)
        controller.name = name
        return controller
    if at := MPC_AT.fullmatch(str(name)):
        name, options = at[1], {"horizon_s": int(at[2])} | options
    if name not in controller_names(loaded):
        raise unknown(f"controller for {loaded.name}", name, controller_names(loaded))
    makers: dict[str, Any] = {
        "dp": Dp,
        "ecms": Ecms,
        "a-ecms": lambda: AdaptiveEcms(loaded),
        "mo-ecms": MultiObjectiveEcms,
        "rule": LoadFollower,
        "sdp": _sdp,
        "mpc": lambda horizon_s=DEFAULT_HORIZON_S: _with_horizon(_sdp(), horizon_s),
        "route-sdp": _route_sdp,
        "route-mpc": lambda horizon_s=DEFAULT_HORIZON_S, route_error=0.0: _with_horizon(
            _route_sdp(route_error), horizon_s
        ),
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
    controller = makers[name](**options)
    if name in FITTED:
        controller._drive_marks |= drive_marks(own_fixed_drives(loaded))
    return controller
