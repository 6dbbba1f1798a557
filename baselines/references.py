"""The reference controllers by name."""

import inspect
from typing import Any

from baselines.controller import Controller
from baselines.dp.store import Dp
from baselines.ecms.adaptive import AdaptiveEcms
from baselines.ecms.multi_objective import MultiObjectiveEcms
from baselines.ecms.shooting import Ecms
from baselines.rules.depleter import Depleter
from baselines.rules.follower import LoadFollower
from hevcommon.errors import unknown
from hevenv import load_vehicle
from hevenv.vehicles.loading import VehicleLike

EVERYWHERE = ("dp", "mip", "ecms", "a-ecms")
SUSTAINING = ("mo-ecms", "rule")
DEPLETING = ("cdcs", "blended", "fuel-only")


def controller_names(vehicle: VehicleLike = "prius") -> tuple[str, ...]:
    """The names of the reference controllers that suit this ``vehicle``."""
    return EVERYWHERE + (SUSTAINING if load_vehicle(vehicle).goal.sustains_charge else DEPLETING)


def reference_controller(name: str, vehicle: VehicleLike = "prius", **options: Any) -> Controller:
    """A reference controller.

    Args:
        name: one of ``controller_names(vehicle)``.
        vehicle: a built-in name, a TOML file or a ``Vehicle``.
        options: ``mo-ecms`` takes ``reference_soc``. ``mip`` and ``fuel-only`` take ``solver``,
            ``solver_options``, ``time_limit_s``, ``gap`` (relative), ``block_s`` (for how long the
            engine's state is held), ``soc_end`` (the least) and ``max_temperature_k``.
    """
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
        from baselines.mip.solver import FuelOnly, Mip  # cvxpy takes a second to import

        makers |= {"mip": Mip, "fuel-only": FuelOnly}
    known = inspect.signature(makers[name]).parameters
    for option in options:
        if option not in known:
            raise unknown(f"option of {name}", option, known or ["none"])
    return makers[name](**options)
