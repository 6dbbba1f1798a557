"""The true reward."""

from hevcommon.compiling import kernel
from hevenv.plant.cost import REWARD_PER_USD
from hevenv.plant.records import Record


@kernel
def reward_usd_per_as(car: Record, charge_price: float) -> float:
    """The price that the reward puts on charge."""
    return charge_price / (REWARD_PER_USD * car.battery.capacity_as)


@kernel
def step_reward(episode: Record, soc_before: float, out: Record) -> float:
    return -REWARD_PER_USD * out.cost_usd - episode.charge_price * (soc_before - out.soc)


@kernel
def end_reward(car: Record, episode: Record, soc_end: float) -> float:
    if car.interface.sustains_charge:
        return -episode.end_weight * (soc_end - episode.soc_target) ** 2
    # Its charge is there to be used, so the price is returned.
    return -episode.charge_price * (soc_end - episode.soc_start)
