"""Simulated devices that turn a known truth into real bytes, behind `sim://` ports.

They share no formula with `calibration` and no parser with the drivers, so that a mistake cannot
cancel itself.
"""
