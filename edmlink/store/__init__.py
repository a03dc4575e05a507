"""The session: one SQLite file of what was observed, never of what was derived."""
