"""From a survey to reduced distances and a calibration."""
