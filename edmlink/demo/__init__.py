"""A whole calibration on simulated ports, through the real logger, drivers and pipeline."""
