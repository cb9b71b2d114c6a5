"""Looking at a model and tuning it: modes, pushover, cycles and calibration."""
