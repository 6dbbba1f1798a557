"""The car's equations, compiled. Internal: no compatibility promise covers them.

One second passes through these modules in turn:

- ``chassis`` turns the drive into a *demand*: a speed and a torque on the powertrain's output
  shaft.
- ``powertrain`` finds an *operating point* that meets it: the speeds and torques of the engine and
  the electric machines, with their fuel and their electric power.
- ``battery`` turns that power into current and heat, ``ageing`` into wear, and ``cost`` into
  dollars.
- ``step`` joins them, and moves the state on.

A *mode* is one way of engaging the gear train. A *regime* is a span of modes between which the car
moves for free, so that only a change of regime has a cost: see ``regimes``. The *menu* of a regime
is its least fuel at each electric power.

A controller picks the operating point in one of four ways: by a regime and a battery power
(``step``), by the engine's power (``engine_power``), by a price of charge (``costate``), or by raw
settings (``direct``). A fuel cell has ``stack`` and ``stack_costate`` in their place. ``records``
defines the data that all of them read.

A controller that may be wrong about the car picks its point on the car that it believes in.
``commands`` then runs that point on the true car, and ``forecast`` gives the demand it expects.
"""
