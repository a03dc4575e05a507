"""Drivers of distance meters, one file per protocol."""
