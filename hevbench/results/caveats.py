"""What a reader of some scores must not miss, in the words that runs and boards share."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from baselines import Score
from baselines.scoring.score import NOTICEABLE_KJ

MOST_NAMED = 4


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


def beyond_fit(scores: Sequence[Score]) -> int:
    """How many of these runs owe most of their wear to C-rates beyond the ageing model's fit."""
    return sum(
        score.details.get("wear_beyond_fit_percent", 0) > 50 and score.life_km is not None
        for score in scores
    )


def controller_caveats(name: str, action: str, scores: Sequence[Score]) -> Iterator[str]:
    if any(score.details.get("action_assumed") for score in scores):
        yield f"{name} states no action mode, so {action} was assumed; set its action."
    if any(score.details.get("trained_on_another_vehicle") for score in scores):
        yield f"{name} learnt on a vehicle with other settings."
