"""Ŵ along a drive: the tables of ``cost_to_go``, read at the seconds that the planner knows of."""

from typing import NamedTuple

import numpy as np

from baselines.causal import Trip
from baselines.common.settings import settings_for
from baselines.planner.chain import chains_for
from baselines.planner.cost_to_go import KEPT_LEFT_S, blind_tables_usd, final_costs_usd
from baselines.planner.harshness import HarshnessSoFar
from baselines.planner.route_tables import route_tables
from baselines.planner.workspace import soc_nodes
from hevenv.beliefs.readings import Readings
from hevenv.plant.cost import REWARD_PER_USD
from hevenv.plant.records import DEMAND

# These were chosen on the validation drives.
HARSHNESS_FADING_S = 100  # the time constant with which harshness stops counting, before the end
PLUG_IN_CAUTION = 1.2  # the factor on the distance left: running out early costs more than late
EVEN_USE_SHARE, EVEN_USE_GAIN, LEAST_LEFT = 0.6, 0.75, 0.05  # see `_blend_with_even_use`


class Beyond(NamedTuple):
    """Ŵ for each second that was read: [second, regime, SOC node]."""

    second_usd: np.ndarray  # after that second
    preview_usd: np.ndarray  # after the last second of its preview
    shared_s: float  # the time of work that another planner did for these


class CostsBeyond:
    """It takes a trip's readings in their order, since harshness depends on the drive so far."""

    def __init__(self, trip: Trip, horizon_s: int) -> None:
        task, vehicle = trip.task, trip.task.vehicle
        self._trip, self._horizon_s, self._chains = trip, horizon_s, chains_for(vehicle)
        self._final_usd, self._sustains = final_costs_usd(task), vehicle.goal.sustains_charge
        self._route = route_tables(trip) if trip.route else None
        self._harshness = None
        if settings_for(vehicle).tracks_harshness and self._sustains:
            self._harshness = HarshnessSoFar(self._chains.harshness)
        if self._harshness or not self._route:
            # A plug-in ignores its target SOC. A fixed one stands in, so that tasks share tables.
            soc_target = task.soc_target if self._sustains else vehicle.battery.soc_start
            self._blind_usd = blind_tables_usd(vehicle, task.alpha, soc_target)

    def read(self, readings: Readings, used_s: np.ndarray) -> Beyond:
        """``used_s`` says how much of each second's preview is backed up through."""
        rows, left_s, expected = readings
        forecast, asked, harshness = expected if self._horizon_s else None, rows, None
        if forecast is not None:
            asked = np.concatenate([rows, forecast[:, -1]], dtype=DEMAND)
        if self._harshness:
            coming = None if forecast is None else self._chains.state_of(forecast)
            harshness = self._harshness.weights(self._chains.state_of(rows), coming)
        found_usd, shared_s = self._costs_usd(asked, harshness)
        second_usd, preview_usd = found_usd[: rows.size], found_usd[-rows.size :]
        if self._horizon_s and forecast is None:  # a perfect preview ends on one of the rows
            preview_usd = second_usd[
                (np.arange(rows.size) + self._horizon_s).clip(max=rows.size - 1)
            ]
        second_usd[left_s == 1] = preview_usd[left_s <= used_s + 1] = self._final_usd
        return Beyond(second_usd, preview_usd, shared_s)

    def _costs_usd(
        self, rows: np.ndarray, harshness: np.ndarray | None
    ) -> tuple[np.ndarray, float]:
        """Ŵ after each of these seconds, and the time of any shared work."""
        states, left_m = self._chains.state_of(rows), rows["remaining_m"] - rows["speed_mps"]
        if self._route:
            left_s = self._route.left_s(self._trip.distance_m - left_m)
            to_go_usd, shared_s = self._route.read(rows, left_s)
            if harshness is not None:
                unfaded = -np.expm1(-left_s / HARSHNESS_FADING_S, dtype=np.float32)
                to_go_usd += unfaded[:, None, None] * self._harshness_usd(states, harshness)
            return to_go_usd, shared_s
        if not self._sustains:
            return self._blend_with_even_use(rows, self._plug_in_usd(states, left_m)), 0.0
        to_go_usd = self._blind_usd[0, states]
        if harshness is not None:
            to_go_usd += self._harshness_usd(states, harshness)
        return to_go_usd, 0.0

    def _harshness_usd(self, states: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """What the harshness of the drive so far adds to Ŵ."""
        overall_usd, *by_degree_usd = self._blind_usd
        added_usd = -overall_usd[states]
        for table_usd, weight in zip(by_degree_usd, weights.T, strict=True):
            added_usd += weight[:, np.newaxis, np.newaxis] * table_usd[states]
        return added_usd

    def _plug_in_usd(self, states: np.ndarray, left_m: np.ndarray) -> np.ndarray:
        tables_usd, left_s = self._blind_usd, PLUG_IN_CAUTION * left_m / self._chains.mean_speed_mps
        places = np.interp(left_s, KEPT_LEFT_S, np.arange(KEPT_LEFT_S.size))
        nearer = places.astype(int).clip(max=len(tables_usd) - 2)
        nearer_usd, further_usd = tables_usd[nearer, states], tables_usd[nearer + 1, states]
        shares = (places - nearer).astype(np.float32)[:, np.newaxis, np.newaxis]
        return nearer_usd + shares * (further_usd - nearer_usd)

    def _blend_with_even_use(self, rows: np.ndarray, to_go_usd: np.ndarray) -> np.ndarray:
        """Move a plug-in's price of charge, −∂Ŵ/∂s, part of the way to that of a feedback law.

        A trip is seldom the chain's average one, and the SOC shows by how much it differs. With f
        the share of the distance that is left before the second, using the charge evenly would
        leave s_even = s_min + (s_start − s_min) f. The law raises the reward's price p when the SOC
        lies below that line:

            lack = (s_even − s) / (s_max − s_min)
            price = p · max(1 + EVEN_USE_GAIN · lack / (f + LEAST_LEFT), 0)

        Every regime gets the shift that moves regime 0's price EVEN_USE_SHARE of the way to this.
        """
        task, socs = self._trip.task, soc_nodes(self._trip.task)
        left = rows["remaining_m"][:, np.newaxis] / max(self._trip.distance_m, 1.0)
        lack = socs[0] + (task.soc_start - socs[0]) * left - (socs[1:] + socs[:-1]) / 2
        node_usd = task.vehicle.reward_terms(task.alpha)[0] / REWARD_PER_USD * (socs[1] - socs[0])
        factor = np.maximum(1 + EVEN_USE_GAIN * lack / np.ptp(socs) / (left + LEAST_LEFT), 0)
        rises_usd = -node_usd * factor  # from each node to the next
        shift_usd = EVEN_USE_SHARE * np.cumsum(rises_usd - np.diff(to_go_usd[:, 0]), axis=1)
        to_go_usd[:, :, 1:] += shift_usd[:, np.newaxis]
        return to_go_usd
