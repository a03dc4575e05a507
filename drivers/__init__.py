"""Instruments and weather sensors on serial ports, and simulators of them."""

__all__: list[str] = []
