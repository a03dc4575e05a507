"""Drivers of weather sensors, one file per protocol."""
