"""The mathematics of EDM calibration: plain arrays in, frozen results out."""

from calibration.atmosphere import (
    first_velocity_ppm,
    refractivity,
    vapour_from_humidity,
    vapour_from_wet_bulb,
)
from calibration.baseline import calibrate_baseline
from calibration.findings import CalibrationError
from calibration.priors import Prior
from calibration.rail import calibrate_rail
from calibration.reduction import Reduction, reduce_distances
from calibration.result import Calibration
from calibration.significance import Estimate
from calibration.weights import Budget, Conditions

__all__ = [
    "Budget",
    "Calibration",
    "CalibrationError",
    "Conditions",
    "Estimate",
    "Prior",
    "Reduction",
    "calibrate_baseline",
    "calibrate_rail",
    "first_velocity_ppm",
    "reduce_distances",
    "refractivity",
    "vapour_from_humidity",
    "vapour_from_wet_bulb",
]
