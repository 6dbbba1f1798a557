"""What the optimisers share: each second's choices, and replaying a plan on the plant."""
