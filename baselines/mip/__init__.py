"""The convex mixed-integer program."""
