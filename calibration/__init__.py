"""The mathematics of EDM calibration: plain arrays in, frozen results out."""

from calibration.atmosphere import (
    first_velocity_ppm,
    refractivity,
    vapour_from_humidity,
    vapour_from_wet_bulb,
)
from calibration.baseline import calibrate_baseline
from calibration.findings import CalibrationError
from calibration.reduction import Reduction, reduce_distances
from calibration.result import Calibration
from calibration.significance import Estimate

__all__ = [
    "Calibration",
    "CalibrationError",
    "Estimate",
    "Reduction",
    "calibrate_baseline",
    "first_velocity_ppm",
    "reduce_distances",
    "refractivity",
    "vapour_from_humidity",
    "vapour_from_wet_bulb",
]
