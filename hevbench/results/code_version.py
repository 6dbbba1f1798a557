"""A hash of all the code that a score depends on."""

from baselines.dp.store import SOLVERS_DIGEST
from hevcommon.caches import packages_digest

SCORES_DIGEST = packages_digest("agents", "hevbench", after=SOLVERS_DIGEST)
