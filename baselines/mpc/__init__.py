"""Model-predictive control: DP over a short preview, solved again every second."""
