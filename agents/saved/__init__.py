"""Trained agents as controllers, and their files."""
