"""Why a device or a pair got its verdict, in the user's words."""

from network.common.text import Text

# Pairs
WITHIN_TABLE = Text(
    "{protecting} and {protected} coordinate up to {limit:,.0f} A by the table; "
    "the highest fault is {fault:,.0f} A."
)
BEYOND_TABLE = Text(
    "{protecting} and {protected} coordinate only up to {limit:,.0f} A by the table; "
    "the highest fault is {fault:,.0f} A."
)
SHARE_OF_MELTING = Text(
    "At {current:,.0f} A clearing takes {share:,.0f} % of the protected link's melting time "
    "(limit: {limit:g} %)."
)
LEAST_MARGIN = Text("The least margin is {margin:.3f} s, at {current:,.0f} A ({needed:g} s needed).")
BACKUP_ALONE = Text("At {current:,.0f} A the backup operates and the protecting device may not.")
BACKUP_BLIND = Text("The backup sees no fault in this zone.")
NEITHER_OPERATES = Text("Neither operates for the faults in this zone.")
INSTANTANEOUS_REACHES = Text("The instantaneous unit ({current:,.0f} A) reaches this point.")
SAVED = Text("The fast curve saves the link from {low:,.0f} to {high:,.0f} A.")
NEVER_SAVED = Text("The fast curve does not save the link.")
APPROXIMATE = Text("Approximate link curve.")
NO_CURVE = Text("There is no table or curve for link {link}; give one in protection.curves_table.")
UNIT_UNKNOWN = Text("The phase or the earth setting of one of the devices is missing.")
ACROSS_TRANSFORMER = Text("The two devices are on opposite sides of a transformer.")
UNBOUNDED_FAULT = Text("The source is ideal and the fault at {name} has no bound; give source.fault_3ph_mva.")
DIAL_BLOCKED = Text(
    "This pair blocks the chain: the {unit} unit of {name} would need a dial of {dial:.2f}, "
    "more than its range (protection.dial_max) and the margins upstream allow."
)
PICKUP_BLOCKED = Text("No dial will do: the {unit} unit of {name} picks up before the protecting device.")
FAST_ONLY = Text("{name} locks out on its fast curve: none of its trips is slow.")
RELAY_BEHIND_FUSE = Text("A link seldom outlasts a recloser's sequence: consider a blade in {name}.")
PHASE, EARTH = Text("phase"), Text("earth")

# Sectionalisers
COUNTS_HOLD = Text("Opens after {counts} counts, before lock-out at {trips} trips.")
COUNTS_TOO_MANY = Text("With {counts} counts it does not open before {name}.")
COUNTS_TOO_FEW = Text("With {counts} counts it also opens when a link beyond it clears the fault.")
COUNTS_BLIND = Text("The actuating current ({current:g} A) is above {share:g} % of the pick-up of {name}.")
ACTUATING_UNKNOWN = Text(
    "The counts will do, but actuating currents, or pick-ups of {name}, are missing to show that it "
    "counts every fault."
)
NO_COUNTS_LEFT = Text(
    "No count is left for {name}: too many sectionalisers in series, or no recloser upstream."
)
TRIPS_UNKNOWN = Text("The trip sequence of {name} is not given.")

# What is installed
LINK_UNKNOWN = Text("The link of {name} is not given.")
SETTINGS_UNKNOWN = Text("The settings of {name} are not in the BDGD; give them in protection.devices_table.")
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
    "The load ({load:,.1f} A) can melt link {link}: relieve the transformer or fit a larger one."
)
TOO_MANY_IN_SERIES = Text(
    "It is fuse number {count} in series (at most {most}); consider a recloser or a sectionaliser."
)
PICKUP_OUTSIDE = Text("The {unit} pick-up ({pickup:g} A) is outside its window, {low:,.1f} to {high:,.1f} A.")
EARTH_FAULT_UNSEEN = Text("With no earth unit, the lowest phase-earth fault ({fault:,.0f} A) may go unseen.")
WITH_PARTNER = Text("With {name}: {reason}")
MORE_PAIRS = Text("Other such pairs: {count}.")
ALL_PAIRS_HOLD = Text("All of its pairs ({count}) coordinate.")
NO_PAIRS = Text("No other device is in series with it.")

# What is recommended
NO_LINK_IN_WINDOW = Text(
    "No link fits {name}: the load asks for {low:,.1f} A or more, the lowest fault for {high:,.1f} A "
    "or less, and the series has none such. A recloser is proposed."
)
NO_LINK_COORDINATES = Text(
    "No link fits {name}: none of the series up to {high:,.1f} A coordinates with the links beyond. "
    "A recloser is proposed."
)
OUTSIDE_THE_SERIES = Text(
    "Before that, consider {link}, which would fit but is not in protection.link_series."
)
NO_TRANSFORMER_LINK = Text("No link holds transformer {name}. A recloser or breaker is proposed.")
LINK_IS_PARTIAL = Text(
    "No link allowed here coordinates with the links beyond at every fault; this one does at "
    "least at the lowest phase-earth fault. For more, use a recloser."
)
LINK_CAPPED = Text(
    "{fuse} is held to {link}: {name} has no dial that waits for a {larger} (protection.dial_max), and "
    "its lock-out would cut off more consumers."
)
LINK_AT_CEILING = Text(
    "{fuse} is held to {link}: to melt on the zone's lowest phase-earth fault ({fault:,.0f} A, through "
    "faults.resistance_ohm), a link is at most 1/{divisor:g} of it, {high:,.1f} A."
)
LINK_UNDER_BACKUP = Text(
    "{fuse} is held to {link}: a larger link would not coordinate with the {backup_link} of {name} "
    "even at the lowest fault."
)
LINK_IS_LARGEST = Text("{fuse} is held to {link}, the largest of protection.link_series.")
FROM_TABLE = Text("Link from the transformer table.")
FROM_RULE = Text("Link by the overload and inrush rule.")
MELTS_SLOWLY = Text("It takes over {time:g} s to melt at {multiple:g} times rated current.")
NO_PICKUP = Text(
    "No {unit} pick-up fits {name}: the load asks for {low:,.1f} A or more and the limits "
    "allow {high:,.1f} A."
)
OWN_ZONE_ONLY = Text("The {unit} unit covers its own zone, but not the end of every fused lateral.")
EARTH_ALTERNATIVE = Text("The earth pick-up uses the alternative limit, above {limit:g} A.")
AMPACITY_UNKNOWN = Text("The conductor's ampacity is unknown and did not limit the pick-up.")
