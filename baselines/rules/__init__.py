"""Rule-based controllers. They ignore α, so each is one point beside the Pareto front."""
