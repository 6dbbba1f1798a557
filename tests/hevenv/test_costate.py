"""The floor on the engine's cost saves time, and must change no decision."""

import numpy as np
import pytest

from hevenv import HybridVectorEnv

LOSSES = ("copper_w_per_nm2", "iron_nm", "windage_w_per_rad3_s3", "idle_w", "power_share")
LOSSLESS = {f"powertrain.machine_{name}.loss.{term}": 0.0 for name in "ab" for term in LOSSES}


def fuel_g(vehicle, settings, floor_shift_gps):
    rng = np.random.default_rng(0)
    batch = HybridVectorEnv(
        128, vehicle, action="costate", alpha=(0, 0.1), settings=settings
    )._batch
    batch.cars = batch.cars.copy()
    batch.cars["powertrain"]["engine"]["least_net_gps"]["values"] += floor_shift_gps
    for index in range(128):
        batch.reset(index, index)
    used_g = []
    for actions in rng.uniform(-1, 1, (400, 128, 2)):
        batch.step(actions)
        used_g.append(batch.steps["fuel_g"].copy())
    return np.array(used_g)


@pytest.mark.parametrize(
    ("vehicle", "settings"),
    [
        ("prius", {}),
        ("prius", LOSSLESS),  # where the floor is tightest
        ("multimode", {}),
        ("plugin", {}),
        ("plugin", {"prices.electricity_usd_per_kwh": 0.1}),
    ],
)
def test_skipping_the_engine_changes_nothing_until_the_floor_is_too_high(vehicle, settings):
    always_tried_g = fuel_g(vehicle, settings, -1e6)
    assert np.array_equal(fuel_g(vehicle, settings, 0.0), always_tried_g)
    assert not np.array_equal(fuel_g(vehicle, settings, 0.2), always_tried_g)
