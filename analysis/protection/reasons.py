"""Why a device or a pair got its verdict."""

from network.common.text import Text


def duration(time_s: float) -> Text:
    return Text("{time:,.3f} s").format(time=time_s) if time_s >= 0.001 else Text("under 0.001 s")


def faults_of(low_a: float, high_a: float) -> Text:
    if high_a < 1.1 * low_a:
        return Text("faults of about {current:,.0f} A").format(current=(low_a + high_a) / 2)
    return Text("faults of {low:,.0f} to {high:,.0f} A").format(low=low_a, high=high_a)


# Pairs
WITHIN_TABLE = Text(
    "Links {protecting} and {protected} coordinate up to {limit:,.0f} A by the table; the highest fault is "
    "{fault:,.0f} A."
)
BEYOND_TABLE = Text(
    "Links {protecting} and {protected} coordinate only up to {limit:,.0f} A by the table; the highest fault "
    "is {fault:,.0f} A."
)
CLEARING_AND_MELTING = Text(
    "At {current:,.0f} A the protecting device clears in {clearing} and the backup link melts in {melting}; "
    "clearing may take at most {limit:g} % of the melting time."
)
LEAST_MARGIN = Text("The least margin is {margin:.3f} s, at {current:,.0f} A ({needed:g} s needed).")
BACKUP_ALONE = Text("At {current:,.0f} A the backup operates and the protecting device may not.")
BACKUP_BLIND = Text("The backup sees no fault in this zone.")
NEITHER_OPERATES = Text("Neither operates for the faults in this zone.")
INSTANTANEOUS_REACHES = Text("The instantaneous unit ({current:,.0f} A) reaches this point.")
SAVED = Text("The fast curve saves the link from {low:,.0f} to {high:,.0f} A.")
NEVER_SAVED = Text("The fast curve does not save the link.")
APPROXIMATE = Text("Approximate link curve.")
NO_CURVE = Text(
    "There is no table or curve for link {link}; give one in the table of curves (protection.curves_table)."
)
UNIT_UNKNOWN = Text("The phase or the earth setting of one of the devices is missing.")
ACROSS_TRANSFORMER = Text("The two devices are on opposite sides of a transformer.")
UNBOUNDED_FAULT = Text(
    "The source is ideal, so nothing limits the fault current at {name}; give the source's fault level "
    "(source.fault_3ph_mva)."
)
DIAL_BLOCKED = Text(
    "To coordinate this pair, the {unit} unit of {name} would need a dial of {dial:.2f}, more than the "
    "highest dial (protection.dial_max) and the margins upstream allow."
)
PICKUP_BLOCKED = Text(
    "No dial coordinates them: the {unit} unit of {name} picks up at a lower current than the protecting "
    "device."
)
FAST_ONLY = Text("{name} locks out on its fast curve: none of its trips is slow.")
RELAY_BEHIND_FUSE = Text(
    "A link seldom withstands a recloser's whole sequence: consider a solid blade in {name}."
)
PHASE, EARTH = Text("phase"), Text("earth")

# Sectionalisers
TRIPS = Text("{count} trip", "{count} trips")
COUNTS_HOLD = Text(
    "Opens after {count} count, before lock-out at {trips}.",
    "Opens after {count} counts, before lock-out at {trips}.",
)
COUNTS_TOO_MANY = Text(
    "With {count} count it does not open before {name}.",
    "With {count} counts it does not open before {name}.",
)
COUNTS_TOO_FEW = Text(
    "With {count} count it also opens when a link downstream clears the fault.",
    "With {count} counts it also opens when a link downstream clears the fault.",
)
COUNTS_BLIND = Text("The actuating current ({current:g} A) is above {share:g} % of the pick-up of {name}.")
ACTUATING_UNKNOWN = Text(
    "The number of counts is right. To show that it counts every fault, give its actuating currents and the "
    "pick-ups of {name}."
)
NO_COUNTS_LEFT = Text(
    "No number of counts suits {name}: too many sectionalisers in series, or no recloser upstream."
)
TRIPS_UNKNOWN = Text("The trip sequence of {name} is not given.")

# What is installed
LINK_UNKNOWN = Text("The link of {name} is not given.")
SETTINGS_UNKNOWN = Text(
    "The settings of {name} are not in the BDGD; give them in the table of devices "
    "(protection.devices_table)."
)
IS_OPEN = Text("Open or not energized.")
IS_BYPASSED = Text("A closed by-pass is in parallel with it.")
IN_PARALLEL = Text("It is in parallel with {name}.")
IS_LOW_VOLTAGE = Text("LV protection is not studied.")

# Devices
LINK_UNDER_LOAD = Text("Link {link} is too small for the load: at least {low:,.1f} A.")
LINK_OVER_FAULT = Text(
    "Link {link} is too large for the zone's lowest phase-earth fault: at most {high:,.1f} A."
)
LINK_OVER_HOLDER = Text("Link {link} is above the holder's rating ({rated:g} A).")
TRANSFORMER_LINK_SMALL = Text("Link {link} may melt on overload or inrush: at least {low:g} A.")
TRANSFORMER_LINK_LARGE = Text("Link {link} is too large to protect this transformer: at most {high:g} A.")
LOAD_MELTS_LINK = Text(
    "The load ({load:,.1f} A) can melt link {link}: relieve the transformer or install a larger transformer."
)
TOO_MANY_IN_SERIES = Text(
    "It is fuse number {count} in series (at most {most}); consider a recloser or a sectionaliser."
)
PICKUP_OUTSIDE = Text(
    "The {unit} pick-up ({pickup:g} A) is outside its allowed range, {low:,.1f} to {high:,.1f} A."
)
EARTH_FAULT_UNSEEN = Text("With no earth unit, the lowest phase-earth fault ({fault:,.0f} A) may go unseen.")
WITH_PARTNER = Text("With {name}: {reason}")
MORE_PAIRS = Text("{count} other pair has the same verdict.", "{count} other pairs have the same verdict.")
ALL_PAIRS_HOLD = Text(
    "It coordinates with the {count} device paired with it.",
    "It coordinates with the {count} devices paired with it.",
)
NO_PAIRS = Text("No other device is in series with it.")

# What is recommended
NO_LINK_IN_WINDOW = Text(
    "No link fits {name}: the load needs {low:,.1f} A or more, the lowest fault needs {high:,.1f} A or less, "
    "and no allowed link meets both. A recloser is proposed."
)
NO_LINK_COORDINATES = Text(
    "No link fits {name}: no allowed link up to {high:,.1f} A coordinates with the links downstream. A "
    "recloser is proposed."
)
OUTSIDE_THE_SERIES = Text(
    "Before that, consider {link}, which would fit but is not among the allowed links "
    "(protection.link_series)."
)
NO_TRANSFORMER_LINK = Text(
    "No link is large enough for transformer {name}. A recloser or breaker is proposed."
)
LINK_IS_PARTIAL = Text(
    "No link allowed here coordinates with the links downstream at every fault; this one does at the lowest "
    "phase-earth fault. For full coordination, use a recloser."
)
LINK_CAPPED = Text(
    "{fuse} is limited to {link}: up to the highest dial (protection.dial_max), {name} would trip before a "
    "{larger} clears, and its lock-out would cut off more consumers."
)
LINK_AT_CEILING = Text(
    "{fuse} is limited to {link}: to melt on the zone's lowest phase-earth fault, {fault:,.0f} A with the "
    "fault resistance (faults.resistance_ohm), a link is at most 1/{divisor:g} of it, {high:,.1f} A."
)
LINK_UNDER_BACKUP = Text(
    "{fuse} is limited to {link}: a larger link would not coordinate with the {backup_link} of {name} even "
    "at the lowest fault."
)
LINK_IS_LARGEST = Text(
    "{fuse} is limited to {link}, the largest of the allowed links (protection.link_series)."
)
FROM_TABLE = Text("Link from the transformer table.")
FROM_RULE = Text("Link by the overload and inrush rule.")
MELTS_SLOWLY = Text("It takes over {time:g} s to melt at {multiple:g} times rated current.")
NO_PICKUP = Text(
    "No {unit} pick-up fits {name}: the load needs {low:,.1f} A or more and the limits allow at most "
    "{high:,.1f} A."
)
OWN_ZONE_ONLY = Text("The {unit} unit covers its own zone, but not the end of every fused lateral.")
EARTH_ALTERNATIVE = Text("The earth pick-up uses the alternative limit, above {limit:g} A.")
AMPACITY_UNKNOWN = Text("The conductor's ampacity is unknown and did not limit the pick-up.")

# The hard limits
LINK_LIMITS = {
    "peak": Text("Link {link} is under the year's peak current, {load:,.1f} A."),
    "cold_load": Text("Link {link} may melt on cold load ({cold:,.0f} A)."),
    "inrush": Text(
        "Link {link} may melt on transformer inrush: {inrush:,.0f} A, and it holds {holds:,.0f} A."
    ),
    "clearing": Text(
        "Link {link} takes {time:,.1f} s to clear the lowest fault, {fault:,.0f} A; the limit is {most:g} s."
    ),
    "holder": LINK_OVER_HOLDER,
    "conductor": Text("Link {link} is too slow for a conductor of its zone."),
    "transformer": Text("Link {link} is too slow for the damage curve of a {kva:g} kVA transformer."),
}
LINK_NEVER_CLEARS = Text("Link {link} may never clear the lowest fault, {fault:,.0f} A.")
PICKUP_UNDER_PEAK = Text("The {unit} pick-up ({pickup:g} A) is under the year's peak, {load:,.1f} A.")
TRIPS_ON_COLD_LOAD = Text("It may trip on cold load ({current:,.0f} A).")
TRIPS_ON_INRUSH = Text("It may trip on transformer inrush ({current:,.0f} A).")
SLOW_TRIP = Text("It takes {time:,.1f} s at the lowest fault, {fault:,.0f} A; the limit is {most:g} s.")
SLOW_BACKUP = Text("As a backup it takes {time:,.1f} s at {fault:,.0f} A; the limit is {most:g} s.")
NO_TRIP = Text("It does not trip at the lowest fault, {fault:,.0f} A.")
BLIND_BACKUP = Text("It does not back up its laterals at their lowest fault, {fault:,.0f} A.")
CONDUCTOR_DAMAGED = Text(
    "A bolted fault can damage {km:,.2f} km of thin conductor in its zone before it trips: fuse those "
    "branches or replace the conductor."
)
OVER_AMPACITY = Text(
    "The phase pick-up is above the ampacity of {km:,.2f} km of its zone (down to {least:,.0f} A), which it "
    "does not protect from overload."
)

# The optimised recommendation
PROPOSED_FOR_UNKNOWN = Text("The installed link is unknown: check it against this one.")
GOES_WITH_TRANSFORMER = Text("Fit it when the transformer is replaced.")
AFTER_GROWTH = Text("It holds today's peak, {load:,.1f} A, but not the load expected at the horizon.")
RELIEVE_TRANSFORMER = Text(
    "No link both carries this load ({loading:,.0f} % of rated current) and protects the transformer: check "
    "the load, then relieve or replace the transformer."
)
TRANSFORMER_NEEDS_RELAY = Text("No link suits this transformer: it needs a relay.")
NOT_IN_STOCK = Text("No allowed link keeps every limit, but {link} would (protection.link_series).")
NO_SAFE_LINK = Text(
    "No link both holds the load and inrush beyond it and clears the lowest fault in time. It needs a "
    "recloser that carries {load:,.0f} A and trips under {fault:,.0f} A, or the lateral divided among more "
    "fuses."
)
LINK_NOT_CREDIBLE = Text(
    "The peak, {load:,.0f} A, would melt the {link} on file: check in the field for a blade, a by-pass or "
    "another link."
)
NEEDS_BLADE = Text(
    "Any link that is safe here would melt with the {link} of {name}, upstream, which clears these faults in "
    "time: fit a blade here."
)
STAYS_LARGER = Text("It keeps this link larger than the new ones beyond it, which would else melt with it.")
COVERED_UPSTREAM = Text(
    "A {link} at {name}, upstream, clears these faults in time, and another here would only melt with it: "
    "keep this link or fit a blade."
)
USUAL_LINK = Text("{link} is the usual link for {kva:g} kVA.")
PICKUP_HELD_DOWN = Text(
    "The conductor or the lowest fault holds the phase pick-up to {multiple:.2f} times the peak: little room "
    "for transfers."
)
PICKUP_RAISED = Text(
    "The phase pick-up is raised above what the load needs, for the devices beyond or the unbalance."
)
WOULD_SUIT = Text("Link {link} would suit.")
NO_LINK_SUITS = Text("No allowed link keeps every limit.")
TOO_QUICK = Text("Without this change it also opens for {faults} beyond {zone}.")
TOO_SLOW = Text("Without this change {backup} also opens for {faults} beyond {zone}.")
NOT_CLEARED = Text("Without this change nothing clears {faults} beyond {zone}.")
TOGETHER_WITH = Text(
    "Do it together with the change at {names}.", "Do it together with the changes at {names}."
)
GRADED_WITH_OTHERS = Text("It is graded with the other new settings.")
FAST_SAVES_NOTHING = Text("No fast trip: it would save no link.")
FAST_PAYS = Text(
    "The fast trip saves the link in {share:.0f} % of its trips for temporary faults: {saved:,.1f} consumer "
    "interruptions a year fewer, for {blinks:,.0f} momentary ones."
)
FAST_DOES_NOT_PAY = Text(
    "No fast trip: it would save the link in {share:.0f} % of its trips for temporary faults, and spare "
    "{saved:,.1f} consumer interruptions a year for {blinks:,.0f} momentary ones."
)
