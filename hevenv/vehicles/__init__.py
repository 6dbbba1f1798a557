"""Vehicles as data: their settings, the built-in files, and their assembly for the kernels."""
