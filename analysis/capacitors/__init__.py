"""Where to put capacitor banks, of what size and on what schedule, for the least yearly cost."""

from analysis.capacitors.placement import Placement, place_capacitors
from analysis.capacitors.settings import CapacitorSettings
from analysis.capacitors.trials import Proposal

__all__ = ["CapacitorSettings", "Placement", "Proposal", "place_capacitors"]
