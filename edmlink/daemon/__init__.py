"""The logger, which owns the ports, and the channel that controls it."""
