"""Where hevenv meets Stable-Baselines3: its batch, its callback and its algorithms."""

ALGORITHM_NAMES = ("ppo", "sac", "td3", "dqn")
