"""The references as teachers, for a learner's warm start."""
