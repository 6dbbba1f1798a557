"""What a running engine is worth to a learner that sees less than its teacher.

At a given price of charge, the engine's timing is a small problem of its own. All here is counted
in engine starts, and holds for consecutive seconds.
"""

import numpy as np

from hevcommon.compiling import kernel

HINDSIGHT = 0.8  # the lambda of a lambda-return


@kernel
def fill_running_worths(extra_costs: np.ndarray, bonuses: np.ndarray, worths: np.ndarray) -> None:
    """What having the engine on after each second then saved a driver with these ``bonuses``.

    ``extra_costs`` is how much more each second costs with the engine on than off.
    """
    worths[-1] = 0.0
    for second in range(extra_costs.size - 1, 0, -1):
        extra, bonus = extra_costs[second], bonuses[second]
        if extra + 1.0 < bonus:  # it would have been started anyway
            worths[second - 1] = 1.0
        elif extra < bonus:
            worths[second - 1] = HINDSIGHT * worths[second] + (1 - HINDSIGHT) * bonus - extra
        else:
            worths[second - 1] = 0.0
