"""What a second costs."""

from hevcommon.compiling import kernel
from hevenv.plant.records import Record

REWARD_PER_USD = 1000.0


@kernel
def cost_usd(
    car: Record, alpha: float, fuel_g: float, wear: float, shortfall_j: float, drawn_j: float
) -> float:
    prices = car.prices
    return (
        prices.fuel_usd_per_g * fuel_g
        + alpha * prices.battery_usd * wear
        + prices.shortfall_usd_per_j * shortfall_j
        + prices.electricity_usd_per_j * drawn_j
    )


@kernel
def heat_cost_usd(car: Record, temperature_k: float, ambient_k: float) -> float:
    """The optional price on heat lost to the air in one second."""
    return car.prices.heat_usd_per_j * car.thermal.cooling_w_per_k * (temperature_k - ambient_k)
