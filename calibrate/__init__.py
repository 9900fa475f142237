"""Calibration, uncertainty and sensitivity analysis for estuary water quality."""
