"""The protection study of one feeder: its tree of devices, the audit, and the recommendation."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from analysis.faults import FaultLevels, breaking_factor
from analysis.flow import FlowResult, Solver
from analysis.protection.advice import Advice, compared, optimised
from analysis.protection.audit import Installed, installed_scheme
from analysis.protection.devices import Device, Pair
from analysis.protection.exposure import FaultRates, fault_cases
from analysis.protection.limits import Limits
from analysis.protection.links import Catalogue
from analysis.protection.peaks import as_solved, at_horizon, with_owners, year_peaks
from analysis.protection.places import FusePlace, can_set_recloser, fuse_places
from analysis.protection.recommend_links import caps_under_relays, recommend_links
from analysis.protection.recommend_relays import recommend_relays
from analysis.protection.safety import Safety
from analysis.protection.scheme import Assessment, Scheme, assess
from analysis.protection.selectivity import Selectivity
from analysis.protection.settings import ProtectionSettings
from analysis.protection.tree import DeviceTree, device_tree
from analysis.protection.zones import Conditions
from analysis.year import YearResult
from network.arrays import FloatArray
from network.feeder import Feeder

# A row of Feeder.switches or Feeder.transformers; (None, 0) is a feeder breaker that the data lacks.
TableRow = tuple[str | None, int]


@dataclass(frozen=True, eq=False)
class Protection:
    """Each part is worked out when it is first asked for."""

    tree: DeviceTree
    limits: Limits
    conditions: Conditions
    rates: FaultRates
    given: Mapping[int, Installed]  # by device
    measure: Selectivity
    explains: bool = True  # False leaves out the advice's reasons and what-ifs, where its choices will do
    audit: Assessment | None = None  # of these same devices, so that its pairs need not be judged again

    @cached_property
    def safety(self) -> Safety:
        return Safety(self.tree, self.conditions, self.limits)

    @cached_property
    def present(self) -> Scheme:
        return installed_scheme(self.tree.devices, self.given, self.limits)

    @cached_property
    def advice(self) -> Advice:
        if self.limits.rules.method == "rules":
            return compared(self.measure, self.present, _by_rules(self.tree, self.given, self.limits))
        return optimised(self.measure, self.safety, self.present, self.given, self.explains)

    @cached_property
    def installed(self) -> Assessment:
        return self._assessed(self.present)

    @cached_property
    def recommended(self) -> Assessment:
        return self._assessed(self.advice.scheme, self.audit)

    def _assessed(self, scheme: Scheme, like: Assessment | None = None) -> Assessment:
        tree, limits = self.tree, self.limits
        return assess(tree.devices, tree.pairs, scheme, limits.rules, limits.catalogue, like)

    @cached_property
    def fuse_places(self) -> list[FusePlace]:
        return fuse_places(self.tree, self.conditions, self.advice.scheme, self.measure, self.safety)

    def ungraded_relays(self) -> list[Pair]:
        """The pairs of relays that the advice leaves without their margin."""
        pairs = [each for each in self.tree.pairs if each.protecting.has_relay and each.protected.has_relay]
        limits = self.limits
        outcomes = assess(self.tree.devices, pairs, self.advice.scheme, limits.rules, limits.catalogue).pairs
        return [pair for pair, each in zip(pairs, outcomes, strict=True) if each.verdict == "miscoordinated"]

    def link_on_file(self, device: Device) -> str | None:
        return self.given.get(device.number, Installed()).link or device.link

    def is_refitted(self, device: Device) -> bool:
        return self.given.get(device.number, Installed()).is_refitted

    def can_set_recloser(self, node: int) -> bool:
        """Whether a recloser in the branch that ends at this MV node would have settings."""
        return can_set_recloser(node, self.tree, self.conditions, self.limits.rules)

    @cached_property
    def breaking_factor(self) -> FloatArray:
        return breaking_factor(self.conditions.feeder, self.conditions.levels)

    def for_growth(self, grown: Feeder) -> Protection:
        """The same devices and faults, for the higher of today's peak and that of the feeder once grown."""
        if self.limits.rules.method == "rules":
            return self  # their load factor is the literature's own allowance for growth
        conditions = self.conditions
        peaks = at_horizon(conditions.peaks, conditions.feeder, grown, self.limits.rules.min_lateral_km)
        tree = self.tree.carrying(peaks)
        conditions, measure = replace(conditions, peaks=peaks), self.measure.of(tree)
        return replace(self, tree=tree, conditions=conditions, measure=measure)


def study_protection(
    feeder: Feeder,
    flow: FlowResult,
    levels: FaultLevels,
    settings: ProtectionSettings | None = None,
    *,
    catalogue: Catalogue | None = None,
    installed: Mapping[TableRow, Installed] | None = None,
    rates: FaultRates | None = None,
    year: YearResult | None = None,
    solver: Solver | None = None,
) -> Protection:
    rules, installed = settings or ProtectionSettings(), installed or {}
    limits = Limits(rules, catalogue or Catalogue())
    peaks, rates = year_peaks(feeder, solver, rules.min_lateral_km), rates or FaultRates()
    peaks = with_owners(as_solved(peaks, feeder, year) if year else peaks, feeder)
    conditions = Conditions(feeder, flow, levels, peaks)
    kinds = {row: said.kind for (table, row), said in installed.items() if table == "switches" and said.kind}
    tree = device_tree(conditions, kinds)
    given = {
        device.number: installed[device.table, row]
        for device in tree.devices
        for row in device.rows or (0,)
        if (device.table, row) in installed
    }
    measure = Selectivity(tree, conditions, fault_cases(tree, conditions, rates), limits)
    return Protection(tree, limits, conditions, rates, given, measure)


def _by_rules(tree: DeviceTree, given: Mapping[int, Installed], limits: Limits) -> Scheme:
    """Links, then the relays that wait for them; and both again if a link proves too slow for its relay."""
    scheme = recommend_links(tree.devices, tree.pairs, limits, caps={})
    slowest = recommend_relays(tree.devices, tree.pairs, given, scheme, limits)
    if caps := caps_under_relays(tree.pairs, scheme, slowest, limits):
        scheme = recommend_links(tree.devices, tree.pairs, limits, caps)
        recommend_relays(tree.devices, tree.pairs, given, scheme, limits)
    return scheme
