"""The whole ecosystem model of the MOSES report (sections 4.3-4.5 and 7.1), built on the nitrogen model."""

from model.moses.ecosystem.states import (
    Si,
    benthic_diatoms,
    deposit_feeders,
    detrital_Si,
    freshwater_diatoms,
    freshwater_flagellates,
    hyperbenthos,
    marine_diatoms,
    marine_flagellates,
    mesozooplankton,
    microzooplankton,
    suspension_feeders,
)
from model.moses.ecosystem.whole import MODEL
from model.moses.water import NH4, NO3, O2, chlorinity, fast_detritus, slow_detritus

__all__ = [
    "MODEL", "NH4", "NO3", "O2", "Si", "benthic_diatoms", "chlorinity", "deposit_feeders", "detrital_Si",
    "fast_detritus", "freshwater_diatoms", "freshwater_flagellates", "hyperbenthos", "marine_diatoms",
    "marine_flagellates", "mesozooplankton", "microzooplankton", "slow_detritus", "suspension_feeders",
]  # fmt: skip
