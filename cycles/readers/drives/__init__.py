"""Columns of numbers and GPX tracks, read into speed and grade at 1 Hz."""
