"""The scoreboard: scoring its cells, holding its results, and writing them out."""
