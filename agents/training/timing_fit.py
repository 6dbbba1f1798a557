"""Fitting a ``costate`` actor's biases by the regimes that they would choose.

A teacher's timing suits only what the teacher knows. So a further output of the actor's hidden
layers learns each regime's cost-to-go from what the learner sees, by policy iteration.
"""

import numpy as np
import torch
from torch.nn.functional import cross_entropy, huber_loss, relu

from baselines.teaching.timing import Timing
from hevenv import Task
from hevenv.envs.biases import bias_tolls_usd, tolled_share

# Chosen on validation and recorded drives. The unit is about the price of an engine's start.
UNIT_USD = 4.5e-4
WORTH_USD, NEAR_USD = 0.3 * UNIT_USD, 0.8 * UNIT_USD
DOUBTS = (0.03, 0.01)  # in that unit, first and last: the temperature of a softened choice
TRUST = 0.7  # in the critic, against the teacher: they err in different places
CHOICE_WEIGHT, ROWS_AT_ONCE = 3.0, 4096


class TimingFit:
    """``seen`` is what the actor sees in the first regime, and ``sights`` what each other adds."""

    def __init__(
        self, task: Task, timing: Timing, seen: torch.Tensor, sights: torch.Tensor, width: int
    ) -> None:
        self._timing, self._seen, self._sights = timing, seen, sights
        self._tensors = Timing._make(map(torch.from_numpy, timing))
        self._has_stack = task.vehicle.stack is not None
        self._bias_usd = torch.from_numpy(bias_tolls_usd(task).T).float()
        self.critic = torch.nn.Linear(width, len(sights))

    def observations(self, seconds: torch.Tensor | slice) -> torch.Tensor:
        return self._seen[seconds] + self._sights[self._lasts[seconds]]

    def retime(self, hidden: torch.nn.Module | None, rng: np.random.Generator) -> None:
        """Drive by the critic on these ``hidden`` layers, or with none by the teacher."""
        guessed_usd = self._timing.to_go_usd
        if hidden is not None:
            parts = (slice(at, at + ROWS_AT_ONCE) for at in range(0, len(self._seen), ROWS_AT_ONCE))
            with torch.no_grad():
                worths = torch.cat([self.critic(hidden(self.observations(part))) for part in parts])
            guessed_usd = WORTH_USD * worths.numpy()
        self._guessed_usd = torch.from_numpy(guessed_usd)
        self._hindsight_usd = torch.from_numpy(self._timing.hindsight_usd(guessed_usd))
        self._lasts = torch.from_numpy(self._timing.lasts(guessed_usd, rng))
        self._trust = 0.0 if hidden is None else TRUST

    def _critic_loss(self, seconds: torch.Tensor, worths: torch.Tensor) -> torch.Tensor:
        """Only differences matter, and most among the regimes that are near the best."""
        totals_usd = self._tensors.running_usd[seconds] + self._guessed_usd[seconds]
        weights = 1 / (1 + ((totals_usd - totals_usd.amin(1, True)) / NEAR_USD) ** 2)
        errors = worths - self._hindsight_usd[seconds] / WORTH_USD
        errors = errors - (weights * errors).sum(1, True) / weights.sum(1, True)
        losses = huber_loss(errors, torch.zeros_like(errors), reduction="none", delta=10.0)
        return (weights * losses).mean()

    def loss(
        self,
        seconds: torch.Tensor,
        features: torch.Tensor,
        price_errors: torch.Tensor,
        biases: torch.Tensor,
        share_done: float,
    ) -> torch.Tensor:
        timing, worths = self._tensors, self.critic(features)
        change = timing.tables[seconds], self._lasts[seconds]
        if self._has_stack:
            tolls_usd = tolled_share(biases) / tolled_share(0.0) * timing.neutral_usd[change]
        else:
            tolls_usd = timing.neutral_usd[change] + biases @ self._bias_usd
        running_usd = timing.running_usd[seconds]
        felt_usd = running_usd + price_errors * timing.price_usd[seconds] + tolls_usd
        to_go_usd = timing.to_go_usd[seconds].lerp(WORTH_USD * worths.detach(), self._trust)
        true_usd = running_usd + timing.changes_usd[change] + to_go_usd
        doubt = DOUBTS[0] * (DOUBTS[1] / DOUBTS[0]) ** share_done
        right = torch.softmax(true_usd / (-doubt * UNIT_USD), 1)
        choice_loss = CHOICE_WEIGHT * doubt * cross_entropy(felt_usd / (-doubt * UNIT_USD), right)
        beyond_reach = relu(biases.abs() - 1).square().mean()
        return choice_loss + beyond_reach + self._critic_loss(seconds, worths)
