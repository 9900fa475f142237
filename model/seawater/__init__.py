"""Sea-water properties as formulas of temperature (degC) and practical salinity."""

from model.seawater.properties import SALINITY_PER_CHLORINITY, carbon_dioxide_saturation, density, oxygen_saturation

__all__ = ["SALINITY_PER_CHLORINITY", "carbon_dioxide_saturation", "density", "oxygen_saturation"]
