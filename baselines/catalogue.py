"""The reference controllers by name."""

import inspect
from typing import Any

from baselines.adaptive_ecms import AdaptiveEcms
from baselines.controller import Controller
from baselines.ecms import Ecms, MultiObjectiveEcms
from baselines.optima import Dp
from baselines.rules import Depleter, LoadFollower
from cycles.errors import unknown
from hevenv import load_vehicle
from hevenv.vehicles.loading import VehicleLike

EVERYWHERE = ("dp", "mip", "ecms", "a-ecms")
SUSTAINING = ("mo-ecms", "rule")
DEPLETING = ("cdcs", "blended", "fuel-only")


def controller_names(vehicle: VehicleLike = "prius") -> tuple[str, ...]:
    """The reference controllers that suit this vehicle."""
    return EVERYWHERE + (SUSTAINING if load_vehicle(vehicle).goal.sustains_charge else DEPLETING)


def reference_controller(name: str, vehicle: VehicleLike = "prius", **options: Any) -> Controller:
    """``mip``, ``fuel-only`` and ``mo-ecms`` take options; docs/controllers.md lists them."""
    loaded = load_vehicle(vehicle)
    if name not in controller_names(loaded):
        raise unknown(f"controller for {loaded.name}", name, controller_names(loaded))
    makers: dict[str, Any] = {
        "dp": Dp,
        "ecms": Ecms,
        "a-ecms": lambda: AdaptiveEcms(loaded),
        "mo-ecms": MultiObjectiveEcms,
        "rule": LoadFollower,
        "cdcs": lambda: Depleter(blended=False),
        "blended": lambda: Depleter(blended=True),
    }
    if name not in makers:
        from baselines.mip import FuelOnly, Mip  # cvxpy takes a second to import

        makers |= {"mip": Mip, "fuel-only": FuelOnly}
    known = inspect.signature(makers[name]).parameters
    for option in options:
        if option not in known:
            raise unknown(f"option of {name}", option, known or ["none"])
    return makers[name](**options)
