"""From simulated trials to operating characteristics: metrics, tests and calibration."""
