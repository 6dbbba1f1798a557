"""Dynamic programming: the optimum that every gap is measured from."""
