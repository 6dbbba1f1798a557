"""A training run: its rewards, schedules, checkpoints and folder."""
