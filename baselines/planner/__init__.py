"""The planner behind ``sdp``, ``mpc``, ``route-sdp`` and ``route-mpc``: backward DP on a grid.

The state is the last regime r and the SOC s. A regime is whatever costs something to change, such
as the engine's state or the gear. Let W(r, s) be the *cost-to-go* after a second: what the rest of
the drive is expected to cost from there. If that second's demand is d, one *backup* gives the
cost-to-go before it:

    (B_d W)(r, s) = min over r', i of [ k(d, r, r') + c(d, r', i, s) + W(r', s − i / Q) ]

i is the battery current, and Q the capacity in amp-seconds. k is the cost of changing regime. c is
the second's running cost in dollars: the fuel, the price of the battery life that is used times a
weight α, any electricity from the grid, and a penalty on unmet demand. ``baselines.common.choices``
lists the currents that are feasible, and their costs. Regime 0 has the engine off, in any lowest
gear.

In second t, the planner sees that second's demand and the H after it. It backs up over this
preview,

    W_t = B_d(t+1) … B_d(t+H) Ŵ_t+H

drives the r' and i that attain (B_d(t) W_t) at its present state, and starts again a second later.
A preview stops at the end of the drive, so the planner sees that coming, as agents do.
Ŵ is the cost-to-go beyond the preview. It comes from stochastic DP, in which the demand is a Markov
chain, as in Lin, Peng and Grizzle 2004, "A stochastic control strategy for hybrid electric
vehicles".

    name         H              the chain behind Ŵ
    sdp          0              one for all roads
    mpc          10 by default  one for all roads
    route-sdp    0              one for each piece of the route map
    route-mpc    10 by default  one for each piece of the route map

A *hybrid* should end on a target SOC, and a *plug-in* may end anywhere. *Blind* means with no map.
The planner learns from synthetic *training drives*, and its settings were chosen on *validation
drives*, none of which is used for scores. Each module defines its own further symbols.

Read the modules in this order:

- ``receding``: the controller, which is the loop above.
- ``driving``: the choice of one second.
- ``backup``: B. It reads W between nodes by ``soc_grid``, and c from
  a ``choice_table``. ``stack_choices`` has the choices of a fuel cell, and ``workspace`` the sizes
  of the arrays.
- ``chain``: the Markov chains. ``harshness`` gives a fuel cell some more, and ``expectation``
  multiplies by one.
- ``cost_to_go``: the tables of Ŵ, from a chain. ``route_tables`` has those along a map, and
  ``beyond`` reads them along a drive.
- ``calibration``: what becomes of a forecast that has been wrong. Like harshness, it rests on
  ``fading`` sums.
"""
