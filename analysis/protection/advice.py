"""The optimised recommendation: what measurably helps or safety demands, and nothing else."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Literal

import numpy as np

from analysis.protection import reasons
from analysis.protection.audit import Installed
from analysis.protection.devices import Device
from analysis.protection.link_options import LinkOptions, link_options
from analysis.protection.links import rating_a
from analysis.protection.optimise_links import LinkOptimiser, Prices
from analysis.protection.optimise_relays import RelaySetter, weigh_fast_trip
from analysis.protection.recommend_relays import set_sectionalisers, with_sequence
from analysis.protection.relay_curves import Relay, RelayCurve
from analysis.protection.safety import Safety
from analysis.protection.scheme import Scheme
from analysis.protection.selectivity import Harm, Selectivity, Setting, Setup
from network.common.text import Text, joined

Category = Literal["safety", "gain", "refit", "review", "remark"]
Curves = tuple[RelayCurve, RelayCurve]

_TIGHTER = 2 / 3


@dataclass(frozen=True)
class Item:
    """A row of the work list. `review` is a limit that nothing keeps; `remark` is on a consumer's own."""

    number: int
    category: Category
    why: Text
    gain: float = np.nan  # excess interruptions a year that leaving out this change alone would bring back
    is_doubtful: bool = False  # the link on file cannot be there
    is_covered: bool = False  # of a review: a fuse upstream clears its faults in time


@dataclass(frozen=True)
class WhatIf:
    harm: Harm
    change_count: int


@dataclass(frozen=True, eq=False)
class Advice:
    scheme: Scheme
    installed: Harm  # both with the same relay settings, and the same link where the installed is unknown
    recommended: Harm
    work: list[Item] = field(default_factory=list)  # in the order in which to do it
    after_safety: float = np.nan  # the excess with the safety changes alone
    with_t_links: WhatIf | None = None
    tighter: tuple[float, Harm] | None = None  # a shorter limit on the relays' time, and the harm under it


def is_complete(relay: Relay) -> bool:
    return relay.phase is not None and (relay.earth is not None or relay.earth_is_off)


def compared(measure: Selectivity, present: Scheme, proposed: Scheme) -> Advice:
    """The measure of a recommendation that was made without it."""
    relays = proposed.relays | {
        number: relay for number, relay in present.relays.items() if is_complete(relay)
    }
    before: Setup = {**proposed.links, **present.links, **relays}
    return Advice(proposed, measure.harm(before), measure.harm({**before, **proposed.links}))


def optimised(
    measure: Selectivity,
    safety: Safety,
    present: Scheme,
    given: Mapping[int, Installed],
    explains: bool = True,
) -> Advice:
    return _Adviser(measure, safety, present, given).advice(explains)


class _Adviser:
    def __init__(
        self, measure: Selectivity, safety: Safety, present: Scheme, given: Mapping[int, Installed]
    ) -> None:
        self.measure, self.safety, self.present, self.given = measure, safety, present, given
        self.devices, self.rules, self.catalogue = measure.devices, safety.rules, measure.limits.catalogue
        self.stock = [link for link in self.rules.series if link in self.catalogue.links]
        self.options = self._options(self.stock, [device for device in self.devices if device.has_link])
        self.held = {number: relay for number, relay in present.relays.items() if is_complete(relay)}
        slow = [self.catalogue.relay_curves[name] for name in self.rules.slow_curves]
        self.curves: list[Curves] = list(product(slow, slow))
        self.scheme = Scheme()
        self.covered: dict[int, Text] = {}  # fuses whose only safe links would melt with one upstream
        self.graded = {
            number: each.installed
            for number, each in self.options.items()
            if self.devices[number].is_line_fuse and each.is_resolved
        }
        # A link that cannot be there is measured as one that is unknown.
        self.known = {n: link for n, link in present.links.items() if self.options[n].is_credible}

    def _options(self, stock: Sequence[str], devices: Iterable[Device]) -> dict[int, LinkOptions]:
        return {
            each.number: link_options(each, self.present.links.get(each.number), stock, self.safety)
            for each in devices
        }

    def _prices(self, options: Mapping[int, LinkOptions]) -> Prices:
        price = self.rules.change_price
        priced = {number: each.prices(self.devices[number], price) for number, each in options.items()}
        return {number: links for number, links in priced.items() if links}

    def advice(self, explains: bool) -> Advice:
        measure, rules, prices = self.measure, self.rules, self._prices(self.options)
        links: dict[int, Setting] = {number: next(iter(each)) for number, each in prices.items()}
        setter = RelaySetter(measure, self.safety, self.given, self.held, links)
        slowest = {curves: setter.slowest(curves, rules.max_clearing_s) for curves in self.curves}
        curves = min(slowest, key=lambda each: self._demerit(slowest[each], links))
        optimiser = LinkOptimiser(measure, links | slowest[curves], self.graded)
        setup = optimiser.best(links | slowest[curves], prices)
        links = {number: setup[number] for number in prices}
        # The curves that suited the first links may not be those that suit the best.
        if (better := min(slowest, key=lambda each: self._demerit(slowest[each], links))) != curves:
            curves, optimiser = better, LinkOptimiser(measure, links | slowest[better], self.graded)
            setup = optimiser.best(links | slowest[curves], prices)
        setup = self._without_twins(optimiser, setup, prices)
        links = {number: setup[number] for number in prices if number in setup}
        before, made_safe = links | self.known, self._made_safe(links)
        relays = setter.quickened(slowest[curves], [links, before, made_safe])
        self._fill_links(links)
        work = self._relay_work(links, relays, setter)
        harms = measure.harm(before | relays), measure.harm(links | relays)
        if not explains:
            return Advice(self.scheme, *harms)

        tighter_s = round(_TIGHTER * rules.max_clearing_s, 1)
        tighter = setter.slowest(curves, tighter_s) if len(self.held) < len(relays) else None
        work = self._link_work(before | relays, links | relays) + work
        order = ("safety", "gain", "refit", "review", "remark")
        work.sort(key=lambda each: (order.index(each.category), -self._weight(each)))
        return Advice(
            self.scheme,
            *harms,
            work,
            measure.excess(made_safe | relays),
            self._with_t_links(optimiser, setup),
            (tighter_s, measure.harm(links | tighter)) if tighter else None,
        )

    def _made_safe(self, links: Setup) -> dict[int, Setting]:
        return {**links, **{number: each.installed for number, each in self.options.items() if each.is_safe}}

    def _no_less_selective(
        self, optimiser: LinkOptimiser, setup: Setup, prices: Prices
    ) -> dict[int, Setting]:
        """Fewer interruptions may come of more links blown in vain. Where the share of selective faults
        would fall, but for the safety changes, those that gain least for what they cost are given up."""
        measure, prices = self.measure, dict(prices)
        while True:
            made_safe = self._made_safe(setup)
            most = max(measure.tally(each)[1] for each in ({**setup, **self.known}, made_safe))
            if not self.rules.keep_selective_share or measure.tally(setup)[1] <= most + 1e-12:
                return dict(setup)
            cost = {}
            for number in (n for n in prices if setup[n] != made_safe[n] and made_safe[n] in prices[n]):
                undone = {**setup, number: made_safe[number]}
                more_excess, more_faults = np.subtract(
                    measure.tally(undone, number), measure.tally(setup, number)
                )
                cost[number] = -more_faults / max(more_excess, 1e-9)
            if not cost:
                return dict(setup)
            worst = max(cost, key=cost.__getitem__)
            prices[worst] = {**prices[worst], str(setup[worst]): np.inf}
            setup = optimiser.best({**setup, worst: made_safe[worst]}, prices)

    def _fuses_above(self, number: int) -> list[int]:
        return [each for each in self.measure.backups[number] if self.devices[each].is_line_fuse]

    def _without_twins(self, optimiser: LinkOptimiser, setup: Setup, prices: Prices) -> dict[int, Setting]:
        """No link is ordered that would melt with one upstream: that fuse clears the same faults as soon, and
        so is held to its link. The others are then chosen again."""
        prices = dict(prices)
        while True:
            setup = self._no_less_selective(optimiser, setup, prices)
            twins = (
                (number, above)
                for number, old in sorted(self.graded.items())
                if old and setup.get(number, old) != old
                for above in self._fuses_above(number)
                if above in self.graded and above in setup
                if rating_a(str(setup[above])) <= rating_a(str(setup[number]))
            )
            number, above = next(twins, (None, -1))
            if number is None:
                return setup
            old, link = str(self.graded.pop(number)), str(setup[above])
            is_only_slow = set(self.safety.exceeded(self.devices[number], old, True)) <= {
                "clearing",
                "conductor",
            }
            said = reasons.COVERED_UPSTREAM if is_only_slow else reasons.NEEDS_BLADE
            self.covered[number] = said.format(link=link, name=self.devices[above].name)
            prices[above], prices[number], setup[number] = {link: 0.0}, {old: 0.0}, old
            if number not in self.known:
                del prices[number], setup[number]
            setup = optimiser.best(setup, prices)

    def _weight(self, work: Item) -> float:
        return round(work.gain, 6) if work.category == "gain" else self.measure.consumers[work.number]

    def _demerit(self, relays: Mapping[int, Relay], links: Setup) -> tuple[int, float]:
        """Hard limits first."""
        broken = sum(len(self.safety.relay_breaches(self.devices[n], relay)) for n, relay in relays.items())
        return broken, round(self.measure.with_margin().excess({**links, **relays}), 6)

    def _with_t_links(self, optimiser: LinkOptimiser, setup: dict[int, Setting]) -> WhatIf | None:
        t_links = [name for link in self.stock if (name := f"{rating_a(link):g}T") in self.catalogue.links]
        if not t_links or any(link.endswith("T") for link in self.stock):
            return None
        stock = sorted([*self.stock, *t_links], key=rating_a)
        prices = self._prices(self._options(stock, [each for each in self.devices if each.is_line_fuse]))
        start = {n: setup[n] if setup.get(n) in links else next(iter(links)) for n, links in prices.items()}
        best = self._no_less_selective(optimiser, optimiser.best(setup | start, prices), prices)
        best |= {
            n: self.known[n]
            for n in self.covered
            if any(best[n] == best.get(above) for above in self._fuses_above(n))
        }
        changes = sum(best.get(number, link) != link for number, link in self.present.links.items())
        return WhatIf(self.measure.harm(best), changes)

    def _fill_links(self, links: Setup) -> None:
        scheme = self.scheme
        for number, options in self.options.items():
            device, link = self.devices[number], links.get(number)
            if isinstance(link, str):
                scheme.links[number] = link
                if link != options.installed or not options.is_safe:
                    scheme.breaches[number] += self.safety.link_breaches(
                        device, link, link == options.installed
                    )
            else:
                scheme.missing[number] = self._no_remedy(device)
                scheme.breaches[number].append(scheme.missing[number])
            if link and device.nameplate and self.given.get(number, Installed()).is_refitted:
                usual = reasons.USUAL_LINK.format(link=link, kva=round(device.nameplate.kva, 1))
                scheme.explanations[number] += [usual][: link == self.safety.limits.transformer(device).link]
            elif link and not options.installed and device.is_own:
                scheme.explanations[number].append(reasons.PROPOSED_FOR_UNKNOWN)

    def _no_remedy(self, device: Device) -> Text:
        if not self.options[device.number].is_credible:
            return reasons.LINK_NOT_CREDIBLE.format(
                link=self.present.links[device.number], load=device.today_a
            )
        if device.number in self.covered:
            return self.covered[device.number]
        if device.nameplate:
            is_overloaded = device.load_a > device.nameplate.rated_a
            text = reasons.RELIEVE_TRANSFORMER if is_overloaded else reasons.TRANSFORMER_NEEDS_RELAY
            return text.format(loading=100 * device.load_a / device.nameplate.rated_a)
        others = sorted(self.catalogue.links, key=lambda link: (not link.endswith("K"), rating_a(link)))
        least_a = self.safety.largest_transformer_a[device.number]
        others = [link for link in others if link[-1] in "KT" and rating_a(link) >= least_a]
        fitting = [link for link in others if not self.safety.exceeded(device, link)]
        if fitting:
            return reasons.NOT_IN_STOCK.format(link=fitting[0])
        return reasons.NO_SAFE_LINK.format(load=device.load_a, fault=device.faults.all.low_a)

    def _link_work(self, before: Setup, after: Setup) -> list[Item]:
        work = []
        for number, options in self.options.items():
            device, old, new = self.devices[number], options.installed, after.get(number)
            wrong = (
                self.safety.link_breaches(device, old, is_installed=True)
                if old and not options.is_safe
                else []
            )
            left = self.scheme.breaches.get(number, [])
            if old and wrong and self.safety.holds_today(device, old):
                wrong = [reasons.AFTER_GROWTH.format(load=device.today_a), *wrong]
            if not options.is_credible:
                wrong = [self._no_remedy(device)]
            if not device.is_own:
                if wrong or left:
                    fits = options.fitting and options.is_resolved
                    suits = (
                        reasons.WOULD_SUIT.format(link=options.fitting[0]) if fits else reasons.NO_LINK_SUITS
                    )
                    work.append(Item(number, "remark", joined(*(wrong or left), suits)))
            elif old and new and new != old:
                gain, effect = self._effect(number, before, after) if options.is_credible else (np.nan, [])
                said = wrong + (effect if gain >= self.rules.change_price or not wrong else [])
                said = said or [reasons.STAYS_LARGER]
                if device.nameplate and new == self.measure.limits.transformer(device).link:
                    said.append(reasons.USUAL_LINK.format(link=new, kva=round(device.nameplate.kva, 1)))
                category: Category = "safety" if wrong else "gain"
                work.append(Item(number, category, joined(*said), gain, not options.is_credible))
                self.scheme.explanations[number] += said
            elif new and (said_of := self.given.get(number)) and said_of.is_refitted:
                if new != (said_of.link or device.link):
                    why = joined(reasons.GOES_WITH_TRANSFORMER, *self.scheme.explanations[number])
                    work.append(Item(number, "refit", why))
            elif left:
                remedy = [self._no_remedy(device)] if new else []
                why = joined(*dict.fromkeys([*wrong, *left]), *remedy)
                work.append(
                    Item(number, "review", why, np.nan, not options.is_credible, number in self.covered)
                )
                self.scheme.explanations[number] += remedy
        return work

    def _effect(self, number: int, before: Setup, after: Setup) -> tuple[float, list[Text]]:
        """What one change gains with the others made, which faults it mends, and which changes it needs."""
        measure, devices = self.measure, self.devices
        undone = measure.clearing({**after, number: before[number]}, number)
        gains = undone.excess - measure.clearing(after, number).excess
        gain, clearer = float(gains.sum()), measure.cases.clearer[measure.beyond(number)]
        if gain <= 0:
            return gain, []
        keys, key = np.unique(np.column_stack([clearer, undone.opener]), axis=0, return_inverse=True)
        zone, opener = keys[np.bincount(key.ravel(), gains).argmax()].tolist()
        text = (
            reasons.NOT_CLEARED if opener < 0 else reasons.TOO_QUICK if opener == number else reasons.TOO_SLOW
        )
        is_mended = (clearer == zone) & (undone.opener == opener) & (gains > 0)
        mended_a = measure.cases.current_a[measure.beyond(number)][is_mended]
        faults = reasons.faults_of(mended_a.min(), mended_a.max())
        said = [text.format(zone=devices[zone].name, backup=devices[opener].name, faults=faults)]
        names = []
        for other in (*measure.backups[number], *measure.subtree(number)[1:]):
            if devices[other].kind != "transformer" and before.get(other) != after.get(other):
                without = {**after, other: before.get(other)}
                alone = measure.excess({**without, number: before[number]}, number) - measure.excess(
                    without, number
                )
                names += [devices[other].name] if alone < gain / 2 else []
        if names:
            said.append(reasons.TOGETHER_WITH.format(names=", ".join(names), count=len(names)))
        return gain, said

    def _relay_work(self, links: Setup, relays: dict[int, Relay], setter: RelaySetter) -> list[Item]:
        """The user's settings stay, unless they break a limit or others gain more than their price."""
        measure, safety, scheme = self.measure, self.safety, self.scheme
        wrong = {n: safety.relay_breaches(self.devices[n], relay) for n, relay in self.held.items()}
        trials = [relays]
        for released in ({n for n in wrong if wrong[n]}, set(wrong)):
            if released:
                kept = {number: relay for number, relay in relays.items() if number not in released}
                anew = RelaySetter(measure, safety, self.given, kept, links)
                slowest = (anew.slowest(curves, self.rules.max_clearing_s) for curves in self.curves)
                trial = anew.quickened(min(slowest, key=lambda each: self._demerit(each, links)), [links])
                trials += [] if anew.unset else [trial]

        def cost(trial: dict[int, Relay]) -> tuple[int, float]:
            price = self.rules.change_price * sum(trial[number] != relays[number] for number in trial)
            return self._demerit(trial, links)[0], measure.excess({**links, **trial}) + price

        chosen, work = min(trials, key=cost), []
        for number, relay in chosen.items():
            device, is_kept = self.devices[number], relay == self.held.get(number)
            scheme.relays[number] = (
                relay if is_kept else self._with_sequence(number, relay, {**links, **chosen})
            )
            left = scheme.breaches[number] = setter.unset.get(number, []) + safety.relay_breaches(
                device, relay
            )
            scheme.explanations[number] += [] if is_kept else setter.bases.get(number, [])
            km, least_a = safety.over_ampacity(device, relay.phase.pickup_a if relay.phase else 0)
            scheme.explanations[number] += [reasons.OVER_AMPACITY.format(km=km, least=least_a)] if km else []
            if number in self.held and not is_kept:
                gain, effect = self._effect(number, {**links, **relays}, {**links, **chosen})
                why = joined(*(wrong[number] or effect or [reasons.GRADED_WITH_OTHERS]))
                work.append(Item(number, "safety" if wrong[number] else "gain", why, gain))
            if left:
                work.append(Item(number, "review" if device.is_own else "remark", joined(*left)))
        set_sectionalisers(self.devices, scheme, self.rules)
        return work

    def _with_sequence(self, number: int, relay: Relay, setup: Setup) -> Relay:
        limits, fast_trips = self.measure.limits, self.rules.fast_trips
        if fast_trips:
            trial = with_sequence(relay, number, self.devices, limits, fast_trips)
            pays, why = weigh_fast_trip(self.measure, setup, number, trial)
            self.scheme.explanations[number].append(why)
            if pays:
                return trial
        return replace(with_sequence(relay, number, self.devices, limits, 0), fast_curve=None, fast_dial=None)
