"""What the references do about errors whose sizes they know, but not the draw.

An agent that learns under errors comes to know their sizes too. So that it meets a fair rival,

- a reference plans on the *expected car*, which has the mean hidden payload, load and age;
- where the SOC's estimate y drifts, a reference smooths it with the SOC s⁻ that its last command
  should have led to: ŝ = s⁻ + (y − s⁻) / SMOOTHING_S.
"""

from hevenv import Vehicle
from hevenv.beliefs.belief import with_hidden
from hevenv.beliefs.errors import Errors

# Chosen on validation drives. A longer time gains more on most, but loses much on some, where the
# true battery's limits overrule the commands.
SMOOTHING_S = 40


def expected_car(believed: Vehicle, errors: Errors) -> Vehicle:
    return with_hidden(believed, errors, 0.5)


class SocFilter:
    """ŝ along one drive. After each second, set ``expected`` to s⁻."""

    def __init__(self, errors: Errors) -> None:
        self._smooths = errors.soc_drift > 0
        self.expected: float | None = None

    def smoothed(self, estimate: float) -> float:
        if self.expected is None or not self._smooths:
            return estimate
        return self.expected + (estimate - self.expected) / SMOOTHING_S
