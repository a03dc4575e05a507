"""Recorded traffic, played back to the drivers through `replay://` ports."""
