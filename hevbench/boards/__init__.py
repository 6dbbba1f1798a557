"""The scoreboard: its entrants, its jobs and their cache, and the board that they fill."""
