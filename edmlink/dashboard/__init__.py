"""The terminal dashboard: a client of a recording, like `ctl`."""
