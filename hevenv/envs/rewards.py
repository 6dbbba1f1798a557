"""The true reward, in tenths of a cent.

    r_t = −1000 · cost_t − p (s_t − s_t+1)

s is the SOC. The price p on the charge used spares a learner from waiting until the end of the
drive to feel it. The last step also gets −q (s_end − target)² on a hybrid. On a plug-in it gets the
price back, p (s_start − s_end), so that the return is minus the cost alone. An episode holds p as
``charge_price``, and q as ``end_weight``. An environment divides the whole by the vehicle's size.
"""

from hevcommon.compiling import kernel
from hevenv.plant.cost import REWARD_PER_USD
from hevenv.plant.records import Record


@kernel
def reward_usd_per_as(car: Record, charge_price: float) -> float:
    """The reward's p, in dollars for an amp-second."""
    return charge_price / (REWARD_PER_USD * car.battery.capacity_as)


@kernel
def step_reward(episode: Record, soc_before: float, out: Record) -> float:
    return -REWARD_PER_USD * out.cost_usd - episode.charge_price * (soc_before - out.soc)


@kernel
def end_reward(car: Record, episode: Record, soc_end: float) -> float:
    if car.interface.sustains_charge:
        return -episode.end_weight * (soc_end - episode.soc_target) ** 2
    return -episode.charge_price * (soc_end - episode.soc_start)
