"""What the ties can do: restore supply after a fault, and lower the losses."""

from analysis.switching.backfeed import Backfeed, Transfer, Way
from analysis.switching.open_points import Exchange, least_loss_exchanges
from analysis.switching.restoration import Restoration, restorations
from analysis.switching.settings import SwitchingSettings

__all__ = [
    "Backfeed",
    "Exchange",
    "Restoration",
    "SwitchingSettings",
    "Transfer",
    "Way",
    "least_loss_exchanges",
    "restorations",
]
