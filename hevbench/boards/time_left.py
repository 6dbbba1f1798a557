"""About how long a board still needs.

Rows differ a thousandfold in speed. So each has its own *pace*: the time that it has spent
deciding, for each second of drive that it has finished. A job's *work* is its drive's length at
that pace, and

    time left = time so far · work left / work done

The ratio allows for the number of workers, and for all that they do besides deciding. A row that
has finished no job is taken to have the median pace of those that have.
"""

import statistics
import time
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence

from hevbench.boards.cells import Outcome

SCORING_PACE = 2e-5  # about what replaying and scoring one run takes, for each second of its drive


class TimeLeft:
    """``durations_s`` has the length of the drive of each job, which is a pair (row, drive)."""

    def __init__(self, durations_s: Mapping[tuple[Hashable, int], int]) -> None:
        self._left_s = dict(durations_s)
        self._driven_s: Counter[Hashable] = Counter()
        self._work_s: dict[Hashable, float] = {}
        self._began_s: float | None = None
        self._earlier_work_s = 0.0

    def start_clock(self) -> None:
        """Count the time so far and the work done from now. Earlier jobs give only their paces."""
        self._began_s, self._earlier_work_s = time.monotonic(), sum(self._work_s.values())

    def finish(self, job: tuple[Hashable, int], outcomes: Sequence[Outcome]) -> None:
        """Each outcome of a bundle counts the tables that they share, so the slowest is taken."""
        row, duration_s = job[0], self._left_s.pop(job)
        times_s = [
            sum(cell.score.solve_s + SCORING_PACE * duration_s for cell in cells)
            for cells in outcomes
            if not isinstance(cells, str)
        ]
        self._driven_s[row] += duration_s
        self._work_s[row] = self._work_s.get(row, 0.0) + max(times_s, default=0.0)

    def words(self) -> str:
        """Empty until a job has finished on the clock, and again when all are done."""
        done_s = sum(self._work_s.values()) - self._earlier_work_s
        if self._began_s is None or not (done_s and self._left_s):
            return ""
        paces = {row: work_s / self._driven_s[row] for row, work_s in self._work_s.items()}
        usual_pace = statistics.median(paces.values())
        work_left_s = sum(
            duration_s * paces.get(row, usual_pace) for (row, _), duration_s in self._left_s.items()
        )
        left_s = (time.monotonic() - self._began_s) * work_left_s / done_s
        if left_s < 90:
            return f"about {max(round(left_s / 5), 1) * 5} s left"
        return f"about {round(left_s / 60)} min left"
