"""Recording controllers as Minari datasets, for offline RL and imitation."""
