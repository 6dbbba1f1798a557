"""What a reader of some scores must not miss, in the words that runs and boards share."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from baselines import Score
from baselines.controller import DECLARED
from baselines.scoring.gaps import pooled_gap_percent
from baselines.scoring.misled import FOLLOWED_A_PLAN
from baselines.scoring.score import EXTREME_COST, EXTREME_GAP, NOTICEABLE_KJ
from hevenv.vehicles.ageing_models import EXTREME_C_RATE

MOST_NAMED = 4
NOTABLE_GAP_PERCENT = 1.0  # what a smaller gap is made of misleads nobody


def some_of(given: Iterable[str]) -> str:
    names = list(dict.fromkeys(given))
    more = f" and {len(names) - MOST_NAMED} more" if len(names) > MOST_NAMED else ""
    return ", ".join(names[:MOST_NAMED]) + more


def _where(scores: Sequence[Score], holds: Callable[[Score], object]) -> str:
    return some_of(score.cycle for score in scores if holds(score))


def task_caveats(scores: Sequence[Score]) -> Iterator[str]:
    if where := _where(scores, lambda score: (score.dp_shortfall_kj or 0) >= NOTICEABLE_KJ):
        most_kj = max(score.dp_shortfall_kj or 0 for score in scores)
        yield (
            f"DP itself falls short on {where}, by up to {most_kj:,.0f} kJ. A gap there includes "
            "the price of any further shortfall, and can be large."
        )
    if where := _where(scores, lambda s: s.reference_soc not in (None, s.soc_target)):
        yield f"No plan ends {where} as full as it began, so the figures are for DP's fullest end."


def rests_on_extreme_wear(scores: Sequence[Score]) -> bool:
    """Whether a few seconds of each run, at extreme C-rates, carry most of the cost or the gap."""
    wear_usd, extra_usd = (
        sum(score.details.get(key, 0.0) for score in scores) for key in (EXTREME_COST, EXTREME_GAP)
    )
    cost_usd, gap_usd = sum(s.raw_cost_usd for s in scores), sum(s.gap_usd for s in scores)
    is_notable = bool(scores) and pooled_gap_percent(scores) >= NOTABLE_GAP_PERCENT
    return bool(wear_usd > cost_usd / 2 or (is_notable and extra_usd > gap_usd / 2))


def extreme_wear_caveat(names: Sequence[str]) -> str:
    return (
        f"Most of the cost or the gap of {some_of(names)} is wear in a few seconds at C-rates far "
        f"beyond the ageing model's fit. The setting ageing.held_beyond_c = {EXTREME_C_RATE:g} "
        "bounds that wear."
    )


def controller_caveats(name: str, action: str, scores: Sequence[Score]) -> Iterator[str]:
    if any(score.details.get("action_assumed") for score in scores):
        yield f"{name} states no action mode, so {action} was assumed; set its action."
    if any(score.details.get("trained_on_another_vehicle") for score in scores):
        yield f"{name} learnt on a vehicle with other settings."
    if any(score.details.get(FOLLOWED_A_PLAN) for score in scores):
        yield f"{name} planned once on the believed car, and could not react to the errors."
    if any(score.details.get(DECLARED) for score in scores):
        yield f"{name} can read the whole task, so what it knows is declared and not checked."
