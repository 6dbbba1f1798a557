"""The challenge: scoring on the eight problems, entries, verifying them, and the leaderboard."""
