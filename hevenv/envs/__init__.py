"""The Gymnasium environments: episodes, actions, observations and rewards round the plant.

From the outside in:

- ``env`` and ``vector_env`` are the environments. Each is a thin layer on ``episodes``.
- ``episodes`` is a batch that draws each episode's drive, α and weather, from ``conditions``.
- ``batch`` holds the arrays of any number of episodes, and ``stepping`` steps them in one kernel.
  ``misled`` does so for episodes with errors.
- ``actions`` and ``biases`` say what an action means, ``observation`` and ``route_view`` what is
  seen, and ``rewards``, ``shaping`` and ``vector_reward`` what is paid.
"""
