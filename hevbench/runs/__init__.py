"""One controller on one cycle: finding the controller, driving, and the figures."""
