"""Somville, Billen and Smitz, An ecophysiological model of nitrification in the Scheldt estuary."""

from model.somville.nitrification import MODEL, NH4, NO3, chlorinity, nitrifiers

__all__ = ["MODEL", "NH4", "NO3", "chlorinity", "nitrifiers"]
