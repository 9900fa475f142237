"""Hofmann, Soetaert and Middelburg (2008), Biogeosciences 5: 981-1006: carbon, nitrogen, oxygen and pH."""

from model.hofmann.kinetics import DIC, DOC, NH4, NO3, O2, TA, fast_OM, salinity, slow_OM
from model.hofmann.whole import build

MODEL = build()

__all__ = ["DIC", "DOC", "MODEL", "NH4", "NO3", "O2", "TA", "build", "fast_OM", "salinity", "slow_OM"]
