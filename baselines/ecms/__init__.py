"""Equivalent consumption minimisation: each second, the cheapest point at a price on charge.

The price is an equivalence factor: joules of fuel for a joule of stored energy. Wear is priced
at the task's α.
"""
