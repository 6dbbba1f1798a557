"""The solvers' settings that differ between a car with an engine, a gearbox or a fuel cell."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cycles import Cycle
from hevenv import Vehicle
from hevenv.envs.drives import EVERYDAY_DRIVES, TRAINING_DRIVES, VARIED_DRIVES, sampled_drives

SPEED_SPREAD = 0.15  # by which a user's own training drives are varied


class SolverSettings(NamedTuple):
    """DP's trade its time against its accuracy. The planner's were chosen on validation drives.

    Attributes:
        fewest_labels: DP keeps at least so many labels on each cost curve, across its range of SOC.
            A stack has about a hundred curves, one for each power, so each gets fewer.
        widest_end_gap: the widest gap between two of DP's final plans, in label spacings. A stack's
            cost curve has real humps, which the chord across a wide gap would cut through.
        end_resolution: how many times finer than the label spacing DP's lowest and highest end SOCs
            are known. An engine's labels pass through bins of SOC, which blur those ends.
        refines_near_full: whether DP adds a finer pass if its cheapest plan ends nearly full. Only
            a full pack spares a fuel cell's battery from hard braking, and that takes fine timing.
        training_drives: the kinds of random drives that the planner's Markov chain is counted from,
            unless the vehicle names its own. The mild degrees of harshness need mild drives.
        blind_horizon_s: how many seconds a hybrid's cost-to-go without a map is backed up for.
        tracks_harshness: whether a hybrid's cost-to-go depends on how hard the drive has been.
        reuses_choices: whether a backup may reuse the best currents of an earlier one. A stack has
            one choice in each regime, so there is nothing to reuse.
        level_stride: a planner's backups try one level of current in this many. With a gearbox's
            dozen regimes, listing every current would take most of the planner's time.
        node_stride: for the same reason, backups work out their choices at one node of SOC in this
            many, and interpolate between.
        rare_share: a state of the Markov chain is rare in a piece of the map if it has less than
            this share of the time there. Most backups skip it, which pays with many regimes.
    """

    fewest_labels: int
    widest_end_gap: int
    end_resolution: int
    refines_near_full: bool
    training_drives: tuple[str, ...]
    blind_horizon_s: int
    tracks_harshness: bool
    reuses_choices: bool
    level_stride: int
    node_stride: int
    rare_share: float


ENGINE_SETTINGS = SolverSettings(
    fewest_labels=130,
    widest_end_gap=5,
    end_resolution=1,
    refines_near_full=False,
    training_drives=(VARIED_DRIVES,),
    blind_horizon_s=2800,
    tracks_harshness=False,
    reuses_choices=True,
    level_stride=1,
    node_stride=1,
    rare_share=0.0,
)
GEARBOX_SETTINGS = ENGINE_SETTINGS._replace(level_stride=4, node_stride=9, rare_share=0.002)
STACK_SETTINGS = SolverSettings(
    fewest_labels=60,
    widest_end_gap=1,
    end_resolution=10,
    refines_near_full=True,
    training_drives=(TRAINING_DRIVES, EVERYDAY_DRIVES),
    blind_horizon_s=450,
    tracks_harshness=True,
    reuses_choices=False,
    level_stride=1,
    node_stride=1,
    rare_share=0.002,
)


def settings_for(vehicle: Vehicle) -> SolverSettings:
    if vehicle.stack:
        return STACK_SETTINGS
    return GEARBOX_SETTINGS if vehicle.powertrain.gear_count > 1 else ENGINE_SETTINGS


def learning_drives(vehicle: Vehicle, usual: Sequence[str]) -> Iterator[Cycle]:
    """What a reference is fitted to: the vehicle's own training drives, or else the ``usual``."""
    kinds = TRAINING_DRIVES if vehicle.goal.training_cycles else usual
    return sampled_drives(vehicle, kinds, np.random.default_rng(0), SPEED_SPREAD)
