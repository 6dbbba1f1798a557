import pytest

import hevbench
from hevenv import load_vehicle


def test_the_net_energy_is_what_the_socs_fall_held(short_drive):
    run = hevbench.run("plugin", short_drive, "cdcs")
    battery, score = run.trace.task.vehicle.battery, run.score
    flat_v = 350
    held_kwh = flat_v * battery.capacity_as * (score.soc_start - score.soc_end) / 3.6e6
    assert score.battery_kwh == pytest.approx(held_kwh, rel=1e-6)
    assert score.battery_kwh > run.trace.total("battery_w") / 3.6e6 > 0
    keys = [key for key, _ in run.table().rows]
    assert keys[keys.index("l_per_100km") + 1] == "kwh_per_100km"


def test_it_is_the_energy_that_a_price_of_electricity_charges_for(short_drive):
    # Its bend lies between two nodes of the plant's curve.
    bent = {"battery.ocv_soc": [0, 0.883, 1], "battery.ocv_cell_v": [3.2, 3.3, 4.2]}
    cars = (
        load_vehicle("plugin", bent | {"prices.electricity_usd_per_kwh": usd}) for usd in (0, 1)
    )
    free, priced = (hevbench.run(car, short_drive, "cdcs").score for car in cars)
    assert priced.raw_cost_usd - free.raw_cost_usd == pytest.approx(free.battery_kwh, rel=1e-9)


def test_only_a_plug_ins_board_shows_it_beside_the_litres(short_drive):
    board = hevbench.board("plugin", ["cdcs"], [short_drive], [0], jobs=1)
    table = board.ranking_table()
    place = list(table.headings).index("L/100km") + 1
    shown = f"{100 * board['cdcs'].scores[0].battery_kwh / short_drive.distance_km:.2f}"
    assert (table.headings[place], table.rows[1][place]) == ("kWh/100km", shown)
    assert "kWh" not in str(hevbench.board("prius", ["rule"], [short_drive], [0], jobs=1))
