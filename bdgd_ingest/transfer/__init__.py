"""Switching on the joined network: what is opened or closed moves load from one feeder to another."""

from bdgd_ingest.transfer.joined import JoinedNetwork, is_switching, joined_network
from bdgd_ingest.transfer.rules import SWITCHING_WARNINGS
from bdgd_ingest.transfer.switching import switched

__all__ = ["SWITCHING_WARNINGS", "JoinedNetwork", "is_switching", "joined_network", "switched"]
