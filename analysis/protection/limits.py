"""The rules applied to one feeder's devices: the windows that both the audit and the recommendation use."""

from __future__ import annotations

from dataclasses import dataclass, field

from analysis.protection.devices import Device, Nameplate
from analysis.protection.fuse_rules import TransformerLink, Window, link_window, transformer_link
from analysis.protection.links import Catalogue
from analysis.protection.relay_rules import earth_window, phase_window
from analysis.protection.settings import ProtectionSettings


@dataclass(frozen=True)
class Limits:
    rules: ProtectionSettings
    catalogue: Catalogue
    _by_nameplate: dict[Nameplate, TransformerLink] = field(default_factory=dict)

    def link(self, device: Device) -> Window:
        return link_window(device.load_a, device.lowest_earth_fault_a, self.rules)

    def transformer(self, device: Device) -> TransformerLink:
        plate = device.nameplate
        if plate is None:
            raise ValueError(f"{device.name} is not a transformer")
        if plate not in self._by_nameplate:
            self._by_nameplate[plate] = transformer_link(*plate, self.rules, self.catalogue)
        return self._by_nameplate[plate]

    def phase(self, device: Device) -> Window:
        """Sensitive to the end of the fused laterals too or, if the load forbids that, to its own zone."""
        return _first_open(self.phase_windows(device))

    def earth(self, device: Device, phase_pickup_a: float) -> Window:
        return _first_open(self.earth_windows(device, phase_pickup_a))

    def phase_windows(self, device: Device) -> list[Window]:
        # A single-phase recloser sees earth faults alone.
        return [
            phase_window(device.load_a, (faults.phase or faults.all).low_a, device.ampacity_a, self.rules)
            for faults in (device.relay_faults, device.faults)
        ]

    def earth_windows(self, device: Device, phase_pickup_a: float) -> list[Window]:
        return [
            earth_window(device.unbalance_a, (faults.earth or faults.all).low_a, phase_pickup_a, self.rules)
            for faults in (device.relay_faults, device.faults)
        ]


def _first_open(windows: list[Window]) -> Window:
    return next((window for window in windows if window.low_a <= window.high_a), windows[-1])
