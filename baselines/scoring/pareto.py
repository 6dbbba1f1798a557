"""Figures of a whole front, on the axes fuel and wear per km."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from operator import attrgetter

import moocore
import numpy as np

from baselines.scoring.axes import STACK_LIFE, Wear, axes_for, has_stack, km_per_h
from baselines.scoring.gaps import mean_of, pooled_gap_percent, run_gap_percent
from baselines.scoring.score import (
    LONGEST_LIFE_KM,
    NOTICEABLE_KJ,
    SUSTAINING_DRIFT,
    Score,
)
from hevcommon.errors import InputError

LIVES_KM, STACK_LIVES_H = (150_000, 350_000), (2500, 3500)
# The hypervolume's reference point, as multiples of the most fuel and most wear on DP's front.
REFERENCE_FACTORS = (1.1, 1.1)
Front = Mapping[float, np.ndarray]  # fuel in g and wear, per km, by rising α


@dataclass(frozen=True)
class FrontMetrics:
    """The figures of a front, which is one run at each α. None means that a figure is undefined.

    A run that ends off balance, or falls shorter of the drive than DP, stays on the front, as no
    better on either axis than DP's run made dearer by its gap. The figures other than gaps need two
    or more α, and are never better than DP's.

    Attributes:
        pooled_gap_percent: all extra cost over all of DP's cost.
        mean_gap_percent, worst_gap_percent: of the runs' own gaps. A run that costs DP under a
            cent counts as costing a cent.
        fuel_only_gap_percent: the mean gap at α = 0.
        hypervolume_percent: the share that the front covers of the area that DP's dominates, on the
            axes fuel and wear per km, averaged over the cycles. A fuel-cell car's wear is the cost
            of both the stack's and the battery's.
        l_per_100km_at_150k, l_per_100km_at_350k: the fuel that a battery life of 150,000 or
            350,000 km takes, with all cycles as one trip.
        kg_per_100km_at_2500h, kg_per_100km_at_3500h: in their place on a fuel-cell car, the
            hydrogen that a stack life of 2,500 or 3,500 hours takes.
    """

    mean_gap_percent: float | None
    worst_gap_percent: float | None
    fuel_only_gap_percent: float | None
    hypervolume_percent: float | None
    l_per_100km_at_150k: float | None
    l_per_100km_at_350k: float | None
    pooled_gap_percent: float | None = None
    kg_per_100km_at_2500h: float | None = None
    kg_per_100km_at_3500h: float | None = None


def falls_short(score: Score, dp: Score) -> bool:
    return score.shortfall_kj >= dp.shortfall_kj + NOTICEABLE_KJ


def _is_off_balance(score: Score, dp: Score) -> bool:
    """Where even DP cannot end in balance, it is enough to end near DP."""
    return score.charge_sustaining is False and abs(score.soc_end - dp.soc_end) > SUSTAINING_DRIFT


def _per_km(fuel_g: float, wear: float, distance_km: float) -> np.ndarray:
    return np.array([fuel_g, wear * (wear * LONGEST_LIFE_KM > distance_km)]) / distance_km


def front_of(
    scores: Sequence[Score], dp_scores: Sequence[Score] | None = None, wear: Wear | None = None
) -> Front:
    """Several cycles make one long trip.

    A run that is off balance or falls short could buy a good fuel or wear with that. So it is taken
    as no better on either axis than DP's run made dearer by its gap. Without ``dp_scores``, every
    run stands as it is.
    """
    dp_runs = {(dp.cycle, dp.alpha): dp for dp in dp_scores or ()}
    worn = attrgetter("fuel_g", (wear or axes_for(scores)[1][0]).figure)
    sums: dict[float, np.ndarray] = defaultdict(lambda: np.zeros(3))
    for score in scores:
        dp = dp_runs.get((score.cycle, score.alpha), score)
        used = np.array(worn(score))
        if _is_off_balance(score, dp) or falls_short(score, dp):
            dearer = 1 + max(run_gap_percent(score), 0.0) / 100
            used = np.maximum(used, dearer * np.array(worn(dp)))
        sums[score.alpha] += (*used, score.distance_km)
    return {alpha: _per_km(*totals) for alpha, totals in sorted(sums.items()) if totals[2] > 0}


def points_of(front: Front) -> np.ndarray:
    return np.array(list(front.values())).reshape(-1, 2)


def shown_front(
    scores: Sequence[Score], dp_scores: Sequence[Score] | None, wear: Wear
) -> dict[float, tuple[float | None, float]]:
    """By α, the wear and the fuel in the units of their axes. No wear has no place on its own."""
    fuel = axes_for(scores)[0]
    return {
        alpha: (wear.shown(float(worn), scores) if worn else None, fuel.shown(float(fuel_g)))
        for alpha, (fuel_g, worn) in front_of(scores, dp_scores, wear).items()
    }


def fuel_at_life(points: np.ndarray, life_km: float) -> float | None:
    """Grams per km, linear in wear along the front; None if no point lasts that long."""
    if not points.size or points[:, 1].min() > 1 / life_km:
        return None
    front = moocore.filter_dominated(points)
    fuel, wear = front[np.argsort(front[:, 1])].T
    return float(np.interp(1 / life_km, wear, fuel))


def _g_per_km_at(life_km: float, own: Front, dp: Front) -> float | None:
    """Only at a life that DP's front spans. Without α = 0, it misses the shortest lives."""
    if len(dp) < 2 or (min(dp) > 0 and points_of(dp)[:, 1].max() < 1 / life_km):
        return None
    fuel_g, dp_fuel_g = (fuel_at_life(points_of(each), life_km) for each in (own, dp))
    return None if fuel_g is None or dp_fuel_g is None else max(fuel_g, dp_fuel_g)


def _fuels_at_lives(scores: Sequence[Score], dp_scores: Sequence[Score]) -> dict[str, float | None]:
    lives_km: dict[str, float] = {f"l_per_100km_at_{km // 1000}k": km for km in LIVES_KM}
    figures: dict[str, float | None] = dict.fromkeys(lives_km)
    if stack := has_stack(scores):
        lives_km = {f"kg_per_100km_at_{h}h": h * km_per_h(scores) for h in STACK_LIVES_H}
    wear = STACK_LIFE if stack else None
    fronts = front_of(scores, dp_scores, wear), front_of(dp_scores, None, wear)
    for name, life_km in lives_km.items():
        fuel_g = _g_per_km_at(life_km, *fronts)
        figures[name] = None if fuel_g is None else axes_for(scores)[0].shown(fuel_g)
    return figures


def hypervolume_percent(points: np.ndarray, dp_points: np.ndarray) -> float | None:
    """Area that DP's points leave out earns nothing: it only shows how sparse the α grid is."""
    if len(dp_points) < 2 or not dp_points.max(axis=0).all():
        return None
    reference = dp_points.max(axis=0) * REFERENCE_FACTORS
    shared = np.maximum(points[:, np.newaxis], dp_points).reshape(-1, 2)
    own, best = (moocore.hypervolume(each / reference, ref=[1, 1]) for each in (shared, dp_points))
    return float(100 * own / best)


def by_cycle(scores: Iterable[Score]) -> dict[str, list[Score]]:
    groups = defaultdict(list)
    for score in scores:
        groups[score.cycle].append(score)
    return groups


def front_metrics(scores: Sequence[Score], dp_scores: Sequence[Score]) -> FrontMetrics:
    """The figures of a controller's ``scores``, given the ``dp_scores`` of the same tasks."""
    if lacking := {(s.cycle, s.alpha) for s in scores} - {(s.cycle, s.alpha) for s in dp_scores}:
        raise InputError(
            "dp_scores lacks {} at α = {:g}; score DP on the same tasks".format(*min(lacking))
        )
    own_runs, dp_runs = by_cycle(scores), by_cycle(dp_scores)
    volumes = [
        hypervolume_percent(*(points_of(front_of(s, dp_runs[name])) for s in (own, dp_runs[name])))
        for name, own in own_runs.items()
    ]
    same_drives = [dp for name in own_runs for dp in dp_runs[name]]
    gaps = [run_gap_percent(score) for score in scores]
    return FrontMetrics(
        mean_of(gaps),
        max(gaps, default=None),
        mean_of(run_gap_percent(score) for score in scores if score.alpha == 0),
        mean_of(volumes),
        pooled_gap_percent=pooled_gap_percent(scores) if scores else None,
        **_fuels_at_lives(scores, same_drives),
    )


def curves_by_alpha(scores: Sequence[Score]) -> dict[float, dict[str, float]]:
    """At each α, over all runs: the pooled gap, fuel, life and mean end SOC, where defined."""
    curves, (fuel, wears) = {}, axes_for(scores)
    for alpha in sorted({score.alpha for score in scores}):
        chosen = [score for score in scores if score.alpha == alpha]
        values: dict[str, float | None] = {"1_gap_percent": pooled_gap_percent(chosen)}
        for wear in wears:
            for worn, used in shown_front(chosen, None, wear).values():
                values |= {f"2_{fuel.name}_{fuel.figure}": used, f"3_{wear.tag}": worn}
        values["4_end_soc"] = mean_of(score.soc_end for score in chosen)
        curves[alpha] = {name: value for name, value in values.items() if value is not None}
    return curves
