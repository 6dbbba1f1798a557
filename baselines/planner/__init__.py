"""``sdp``, ``mpc``, ``route-sdp`` and ``route-mpc``: one planner, which knows less or more."""
