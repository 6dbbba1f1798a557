"""Figures of a whole front, on the axes fuel and wear per km."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import moocore
import numpy as np

from baselines.scoring.score import LONGEST_LIFE_KM, Score, l_per_100km, life_1000_km

LIVES_KM = (150_000, 350_000)
# The hypervolume's reference point, as multiples of the most fuel and most wear on DP's front.
REFERENCE_FACTORS = (1.1, 1.1)


@dataclass(frozen=True)
class FrontMetrics:
    """The figures of a front, which is one run at each α. None means that a figure is undefined.

    Attributes:
        mean_gap_percent, worst_gap_percent: the extra cost over DP, over all runs.
        fuel_only_gap_percent: the mean gap at α = 0.
        hypervolume_percent: the area that the front dominates on the axes fuel and wear per km,
            as a share of DP's, and averaged over the cycles.
        l_per_100km_at_150k, l_per_100km_at_350k: the fuel that a battery life of 150,000 or
            350,000 km takes, with all cycles as one trip.
    """

    mean_gap_percent: float | None
    worst_gap_percent: float | None
    fuel_only_gap_percent: float | None
    hypervolume_percent: float | None
    l_per_100km_at_150k: float | None
    l_per_100km_at_350k: float | None


def front_points(scores: Iterable[Score]) -> np.ndarray:
    """One row of (fuel in g, wear) per km for each α, rising; several cycles make one long trip."""
    sums: dict[float, np.ndarray] = defaultdict(lambda: np.zeros(3))
    for score in scores:
        sums[score.alpha] += (score.fuel_g, score.wear, score.distance_km)
    moving = [total for _, total in sorted(sums.items()) if total[2] > 0]
    points = np.array([total[:2] / total[2] for total in moving]).reshape(-1, 2)
    points[points[:, 1] * LONGEST_LIFE_KM <= 1, 1] = 0.0
    return points


def fuel_at_life(points: np.ndarray, life_km: float) -> float | None:
    """Grams per km, linear in wear along the front; None if no point lasts that long."""
    if not points.size or points[:, 1].min() > 1 / life_km:
        return None
    front = moocore.filter_dominated(points)
    fuel, wear = front[np.argsort(front[:, 1])].T
    return float(np.interp(1 / life_km, wear, fuel))


def hypervolume_percent(points: np.ndarray, dp_points: np.ndarray) -> float | None:
    """As a share of DP's. A point between two of DP's can lift it a little above 100."""
    if not dp_points.size or not dp_points.max(axis=0).all():
        return None
    reference = dp_points.max(axis=0) * REFERENCE_FACTORS
    own, best = (moocore.hypervolume(each / reference, ref=[1, 1]) for each in (points, dp_points))
    return float(100 * own / best)


def mean_of(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return sum(known) / len(known) if known else None


def front_metrics(scores: Sequence[Score], dp_scores: Sequence[Score]) -> FrontMetrics:
    """The figures of a controller's ``scores``, given the ``dp_scores`` of the same tasks."""
    volumes = []
    for cycle in dict.fromkeys(score.cycle for score in scores):
        own, best = (
            front_points(s for s in each if s.cycle == cycle) for each in (scores, dp_scores)
        )
        volumes.append(hypervolume_percent(own, best))
    gaps = [score.gap_percent for score in scores if score.gap_percent is not None]
    fuels = [fuel_at_life(front_points(scores), life_km) for life_km in LIVES_KM]
    return FrontMetrics(
        mean_of(gaps),
        max(gaps, default=None),
        mean_of(score.gap_percent for score in scores if score.alpha == 0),
        mean_of(volumes),
        *(None if fuel is None else l_per_100km(fuel) for fuel in fuels),
    )


def curves_by_alpha(scores: Sequence[Score]) -> dict[float, dict[str, float]]:
    """At each α, over all cycles: the mean gap, fuel, life and mean end SOC, where defined."""
    curves = {}
    for alpha in sorted({score.alpha for score in scores}):
        chosen = [score for score in scores if score.alpha == alpha]
        values = {"1_gap_percent": mean_of(score.gap_percent for score in chosen)}
        for fuel_g_per_km, wear_per_km in front_points(chosen).tolist():
            values["2_fuel_l_per_100km"] = l_per_100km(fuel_g_per_km)
            values["3_life_1000_km"] = life_1000_km(wear_per_km) if wear_per_km else None
        values["4_end_soc"] = mean_of(score.soc_end for score in chosen)
        curves[alpha] = {name: value for name, value in values.items() if value is not None}
    return curves
