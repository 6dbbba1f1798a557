"""Controllers outside our environment: one reading in, and one command out."""
