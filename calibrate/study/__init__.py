"""The study file: its schema, and the problem that it describes."""

from calibrate.own_packages import prefer_own_packages

prefer_own_packages()
