"""A board's data, and the rankings and tables made from it."""
