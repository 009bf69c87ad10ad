"""What each finding about the data means, for the work list and the pages on findings.

The first sentence says what was found, and is the rule's title. The rest says what was done about it.
"""

from network.common.text import Text

# The warning limits of the regulator's own loss calculation (GeoPerdas, 2022).
ANEEL_CHECKS = (
    "nominal_voltage_unusual",
    "phase_missing",
    "zero_length",
    "long_span",
    "long_service_drops",
    "regulator_small",
    "regulator_total_loss_high",
    "transformer_large",
    "transformer_unlisted_losses_high",
    "transformer_losses_high",
    "transformer_losses_unusable",
    "transformer_unlike_traced",
    "feeder_unlike_traced",
)

CHECKS_BY_TOPIC = {
    Text("The file"): {
        "rows_without_feeder": Text("Rows belong to no feeder of the file. Left out."),
        "energy_without_feeder": Text(
            "Consumers or generators belong to no feeder of the file. Left out, with their energy."
        ),
        "equipment_without_unit": Text("Rows of an EQ layer belong to no unit. Not used."),
        "text_for_number": Text("A numeric column holds text. Read as blank."),
        "crs_assumed": Text("No coordinate system is declared. The evident one is used."),
        "crs_unknown": Text("No coordinate system, and the coordinates are not degrees."),
        "layers_left_out": Text("The file has rows of the high-voltage network. Not read."),
        "period_shifted": Text("BASE's period does not begin in January. ENE_01 is read as its first month."),
        "period_not_a_year": Text("BASE's period is not a year. ENE_01 is read as January."),
        "unknown_code": Text("A code is in no edition of ANEEL's tables. Taken as not informed."),
        "repeated_row": Text("The same COD_ID and PACs twice. Used once."),
        "repeated_id": Text("Two different units share a COD_ID. Both kept."),
    },
    Text("Source"): {
        "feeder_repeated": Text("CTMT has different rows for one feeder. One is used."),
        "head_found_elsewhere": Text(
            "PAC_INI is not on the network. The substation's busbar, transformer or breaker gave the head."
        ),
        "head_guessed": Text(
            "PAC_INI is not on the network, and nothing names the head. A guess is used; give the bus "
            "(source.heads)."
        ),
        "substation_link_inferred": Text("UNI_TR_AT is blank. The busbar, or the only transformer, gave it."),
        "substation_link_replaced": Text(
            "UNI_TR_AT names no active transformer. The busbar, or the only transformer, gave another."
        ),
        "substation_link_unknown": Text(
            "A feeder could be on several transformers. It is on none or, if no feeder names one, on all."
        ),
        "substation_rating_in_kva": Text("UNTRAT's POT_NOM is not in MVA. Converted."),
        "substation_rating_unusable": Text(
            "UNTRAT's POT_NOM is blank or not credible. Its loading is not judged."
        ),
        "substation_supply_in_doubt": Text(
            "A substation's primary is on several feeders, or on one that it supplies. It loads none."
        ),
        "feeds_substation": Text("The feeder supplies a substation. That load is added."),
        "substation_filed_as_consumer": Text("A substation is also filed as a consumer. Counted once."),
        "substation_load_missing": Text(
            "The load of a substation that the feeder supplies is unknown. Left out."
        ),
        "head_voltage_high": Text(
            "TEN_OPE is over 1.05 pu. Kept; a setting replaces it (source.voltage_pu)."
        ),
        "head_voltage_unusable": Text("TEN_OPE is outside 0.8 to 1.2 pu. 1.0 pu is used."),
        "nominal_voltage_missing": Text(
            "No medium voltage in TEN_NOM. That of most transformers is used, else 13.8 kV."
        ),
        "nominal_voltage_unusual": Text("The nominal voltage is outside 2.3 to 48 kV. Kept."),
        "nominal_voltage_contradicted": Text(
            "Most transformers declare another primary voltage. TEN_NOM is kept; a setting replaces it "
            "(source.nominal_kv)."
        ),
        "feeder_atypical": Text(
            "The feeder is filed as atypical, so ANEEL's loss calculation skips it. Studied like the others."
        ),
        "declared_in_mwh": Text("CTMT's energy or losses are in MWh. Read as MWh."),
        "declared_head_includes_plants": Text(
            "CTMT's energy balances only if it includes the feeder's own plants. They are taken off."
        ),
        "declared_impossible": Text(
            "A negative technical loss, a loss above the feeder's energy, or an export above its generation. "
            "That figure is left out."
        ),
        "not_in_fault_table": Text(
            "The user's table lists neither the feeder nor its substation. The next source of a level is "
            "used."
        ),
    },
    Text("Connectivity"): {
        "little_reached": Text("The source reaches under 90 % of the MV length or of the load."),
        "edits_cut_supply": Text("An edit leaves loads or plants without supply. They were left out."),
        "edit_leads_nowhere": Text(
            "A new span or transformer ends at a new bus that feeds nothing. It was kept."
        ),
        "edit_on_wrong_device": Text(
            "A link or relay settings are given to a switch that has none. They do nothing."
        ),
        "removed_by_edit": Text("An edit removes a consumer or a plant."),
        "switched_off": Text(
            "A switch opened in the study cuts off part of the feeder. Its load and generation are stated, "
            "and are not an error in the data."
        ),
        "generation_unreached": Text(
            "The source does not reach generators that have energy. Left out, with their energy stated."
        ),
        "island": Text("A part is joined to nothing that is fed. Left out, with its load stated."),
        "behind_open_switch": Text(
            "A part is reached only through an open switch. Left out, with its load stated."
        ),
        "switch_on_nothing": Text("An open switch touches nothing at either end."),
        "loop_opened": Text(
            "A closed loop. Opened at a switch or fuse if it has one, where that overloads and loses least."
        ),
        "parallel_edges": Text("Different elements join the same buses. Combined in parallel."),
        "self_loop": Text("An element has both ends on one bus. Left out."),
        "pac_missing": Text("A line or device has a blank PAC. That end is left loose."),
        "pac_on_both_levels": Text(
            "An LV line or device names an MV bus. Its end becomes a separate bus, PAC (BT)."
        ),
        "phase_missing": Text(
            "An element or load declares a phase that does not reach it. Moved to one that does."
        ),
        "phases_unknown": Text(
            "FAS_CON is blank or unknown, or is N on the only way to a customer or a phase conductor. It "
            "takes the phases that reach it."
        ),
        "neutral_only": Text(
            "A span with FAS_CON N that nothing depends on. It carries no power, and is left out where it "
            "would tie two circuits, close a loop or bridge a switch."
        ),
        "drawn_apart": Text("A line is drawn over 25 m from a bus that it joins. The PAC is followed."),
        "drawn_far_from_bus": Text("A unit's point or pole is over 1 km from its bus. Drawn at the bus."),
        "setting_unmatched": Text("A setting names a regulator that this feeder lacks."),
    },
    Text("Ties and switching"): {
        "tie_ambiguous": Text(
            "An open switch could lead to several buses. The only one at which a line ends is taken, or else "
            "none."
        ),
        "tie_not_found": Text("Nothing lies beyond an open switch. It is not a tie."),
        "table_part_unused": Text(
            "One of the user's tables has a column, a row or a sheet that could not be used. It is named."
        ),
        "table_rows_passed_over": Text("Rows of a user's table are for feeders that were not chosen."),
        "edits_passed_over": Text("Some edits are for feeders that are not studied. Passed over."),
        "switch_unknown": Text("The switching names no switch of the BDGD. Ignored."),
        "switch_leads_nowhere": Text("A switch to close has nothing beyond it."),
        "sources_in_parallel": Text("A closing would join two feeders' sources. The switch is left open."),
        "tie_between_unlike_voltages": Text(
            "A closing would join two voltage levels. The switch is left open."
        ),
        "tie_lacks_phase": Text(
            "A closing would not bring every phase that the network beyond it has. The switch is left open."
        ),
        "regulator_fed_backwards": Text(
            "A regulator is fed from its load side. Taken to regulate its other side."
        ),
        "device_fed_backwards": Text("A fuse, recloser, sectionaliser or breaker now protects another part."),
        "switch_overloaded_by_transfer": Text(
            "Moved load takes a switch or fuse link over 10 % beyond its rating."
        ),
        "transformer_fed_backwards": Text(
            "An MV/MV transformer is fed at its secondary. Its primary side is left de-energized."
        ),
        "load_transferred": Text("The consumers and the energy that move to another feeder."),
        "peak_moved": Text(
            "Net demand now peaks over 5 % above that of the base case's hour, which is the one solved."
        ),
    },
    Text("Lines"): {
        "zero_length": Text("COMP is under 1 cm. 1 cm is used."),
        "length_missing": Text(
            "COMP is blank, negative, over 100 km, or 0 on a line drawn over 25 m long. The drawn length is "
            "used, else 50 m (MV), 30 m (LV) or 15 m (drop)."
        ),
        "length_unlike_drawing": Text(
            "COMP and the drawn length differ by over three times plus 25 m. COMP is used."
        ),
        "lengths_not_in_metres": Text(
            "A layer's COMP adds up to under a hundredth of its drawn length. COMP is used."
        ),
        "long_span": Text("A span is over 1 km on MV or 80 m on LV. Kept."),
        "long_service_drops": Text("A service drop over 30 m. Kept."),
        "conductor_unknown": Text(
            "A conductor is not in SEGCON, or has no usable R1 or X1. R_REGUL is used, else 0.6 + j0.45 Ω/km "
            "(MV) or 1.0 + j0.3 (LV)."
        ),
        "conductor_repeated": Text(
            "A conductor is listed with different impedances. The highest R1 is used."
        ),
        "resistance_doubtful": Text(
            "R1 would shed over 300 kW/km at the rating, or is over twice or under half R_REGUL (steel "
            "excepted). Kept."
        ),
        "impedance_too_low": Text("R1 or X1 is under 0.01 Ω/km. Kept."),
        "conductor_bundle_doubtful": Text("CND_FAS is over 1, but R1 is that of one wire. Kept."),
        "ampacity_inverted": Text("CMAX is below CNOM. The lower is the rating."),
        "conductor_undersized": Text(
            "The year's mean load alone overloads MV segments of this conductor. Kept."
        ),
    },
    Text("Switches, regulators and capacitors"): {
        "switch_state_unknown": Text("P_N_OPE is neither A nor F. Taken as closed."),
        "switch_kind_unknown": Text(
            "A switch has no TIP_UNID. It is a fuse if it has a link, else a plain switch."
        ),
        "kind_and_link_disagree": Text(
            "A closed fuse holder has a blade, or another kind of switch has a link. Not counted as a fuse."
        ),
        "protection_missing": Text(
            "Over 100 km of MV line have no protective device of their own. Kept, so the predicted DEC and "
            "FEC are far too high."
        ),
        "links_disagree": Text("UNSEMT and EQSE give different links. UNSEMT's is used."),
        "device_deactivated": Text(
            "A switch's SIT_ATIV is DS. It keeps its normal state, and protects nothing."
        ),
        "regulator_deactivated": Text("A regulator's SIT_ATIV is DS. Bypassed."),
        "regulator_put_in_series": Text(
            "A regulator that hangs beside the line was put in series (regulators.connect_dead_ends)."
        ),
        "regulator_idle": Text("A regulator feeds nothing. Kept, so the network past it is not regulated."),
        "regulator_units_differ": Text(
            "A bank's units differ in rating, impedance or target. Each keeps its own."
        ),
        "regulator_units_ambiguous": Text(
            "Unlike rows of EQRE fit the same unit. The lowest rating is used."
        ),
        "booster_as_regulator": Text("An auto-booster (TIP_UNID 13). Modelled as a full regulator."),
        "regulator_rated_by_winding": Text("A regulator's POT_NOM is the series winding's rating. Rescaled."),
        "regulator_current_inferred": Text(
            "A regulator has no COR_NOM, and would pass over 700 A if POT_NOM were its winding's. Read as "
            "the throughput."
        ),
        "regulator_losses_high": Text(
            "A regulator's load or iron loss is over 1 % of its throughput. R is used, else 0.1 %; no iron "
            "loss."
        ),
        "regulator_total_loss_high": Text("A regulator unit declares a total loss over 7 kW. Kept."),
        "regulator_small": Text("A regulator's throughput is under 1,000 kVA a phase. Kept."),
        "regulator_rating_missing": Text(
            "A regulator is rated 0, or not at all. A 200 A unit's impedance is used, and no loading is "
            "given."
        ),
        "regulator_target_missing": Text("TEN_REG is outside 0.9 to 1.1 pu. 1.0 pu is used."),
        "regulator_connection_assumed": Text(
            "TIP_REGU, FAS_CON and EQRE's phases disagree. The units used are named."
        ),
        "open_delta_neutral_shift": Text("Beyond an open-delta bank, MV is judged between phases."),
        "capacitor_at_head": Text("A bank within 50 m of the source, likely the substation's. Kept on."),
        "capacitor_deactivated": Text("A capacitor bank's SIT_ATIV is DS. Left off."),
        "capacitor_left_out": Text("A bank has no rating, or is a reactor. Left out."),
        "capacitor_off_network": Text("Neither PAC of a capacitor bank is on the network. Left out."),
        "series_capacitor": Text("A series bank between two buses. Stands as a closed switch."),
    },
    Text("Transformers"): {
        "transformer_unfed": Text("A transformer's line has too few phases. De-energized, with its load."),
        "transformer_pac_missing": Text("A transformer has no PAC_1. De-energized, with its load."),
        "transformer_reversed": Text("A transformer is fed at PAC_2. That side becomes the primary."),
        "transformer_deactivated": Text(
            "A transformer's SIT_ATIV is DS, and no energy depends on it. De-energized: no losses, and no "
            "load by rating."
        ),
        "transformer_deactivated_in_use": Text(
            "A transformer's SIT_ATIV is DS, but it serves energy or an MV network. Left on."
        ),
        "transformers_unlike_in_parallel": Text(
            "Two units between the same buses differ in phase or voltage. The smaller is wound like the "
            "larger."
        ),
        "transformer_equipment_missing": Text(
            "A transformer has no row in EQTRMT. Built from UNTRMT, with a typical reactance."
        ),
        "transformer_connection_assumed": Text(
            "A transformer's phases are missing or contradictory, or give no earthed neutral. The nearest "
            "modelled connection is used, and named."
        ),
        "transformer_bank_is_wye": Text(
            "A bank is typed DA or DF, but each unit is wound from a phase to the neutral. Modelled as a wye."
        ),
        "transformer_units_unlike": Text(
            "A bank's units differ in rated voltage or vector group. All are given the same."
        ),
        "third_terminal_joined": Text("Conductors or loads start at PAC_3. Connected at the secondary."),
        "tertiary_not_modelled": Text("PAC_3 is a winding of another voltage. It feeds nothing."),
        "transformer_rating_missing": Text(
            "A transformer has no rating in either layer. 75 kVA (three-phase) or 15 kVA is used."
        ),
        "transformer_ratings_disagree": Text(
            "UNTRMT's rating is not the sum of EQTRMT's. UNTRMT's is used if it has one, unless the units "
            "are on different phases."
        ),
        "transformer_large": Text(
            "An MV/LV unit is over 300 kVA if three-phase, or else over 100 kVA. Kept."
        ),
        "transformer_unlisted_losses_high": Text(
            "A transformer of a rating outside ANEEL's table has a total loss over 3 %. Kept."
        ),
        "transformer_losses_high": Text("A transformer's total loss is over 5 %. Kept."),
        "transformer_losses_unusable": Text(
            "A transformer's losses are missing, outside 0.1 to 10 %, or below the iron loss. R is used, "
            "else 1.5 %; iron loss 0.4 %."
        ),
        "transformer_losses_repeat_bank": Text(
            "Each unit repeats the bank's losses. They are shared by rating."
        ),
        "transformer_losses_disagree": Text(
            "A bank's losses are not the sum of its units'. Each unit keeps its own."
        ),
        "transformer_iron_loss_zero": Text("PER_FER is 0. Kept."),
        "transformer_reactance_unusable": Text(
            "XHL is outside 0.5 to 20 %. 3.5 % (three-phase) or 2.5 % is used."
        ),
        "transformer_tap_unusable": Text(
            "The declared tap was asked for and is outside 0.85 to 1.15 pu. 1.0 pu is used."
        ),
        "primary_voltage_doubtful": Text(
            "TEN_PRI is over 5 % from both the line and the phase voltage. The network's is used."
        ),
        "primary_voltage_off_nominal": Text(
            "TEN_PRI is 1 to 5 % from the network's voltage. The unit's own ratio is used."
        ),
        "secondary_voltage_of_each_leg": Text(
            "A centre-tapped unit in a 380/220 V area gives 220 V throughout. Read as 440/220 V."
        ),
        "secondary_voltage_doubtful": Text(
            "TEN_LIN_SE is missing, a phase or MV voltage, or unlike TEN_SEC. Reconciled."
        ),
    },
    Text("Loads and generation"): {
        "load_off_network": Text(
            "A unit's PAC is not on the network, and it names no pole or transformer of the feeder. Left "
            "out, with its energy stated."
        ),
        "load_placed_by_pole": Text(
            "A unit's PAC is not on the network, but a segment of its voltage level names its pole (PN_CON). "
            "Connected there."
        ),
        "load_moved_to_secondary": Text(
            "No conductor joins a unit to any secondary. Put on that of its declared transformer."
        ),
        "load_on_other_level": Text(
            "A unit is filed on a bus of another voltage level. An LV one goes to its transformer's "
            "secondary, if it has one; an MV one stays, unless it is on a drop from an MV bus."
        ),
        "transformer_unlike_traced": Text(
            "The conductors lead to another transformer than the declared one. The conductors are followed."
        ),
        "feeder_unlike_traced": Text("A unit's CTMT is not its transformer's. The transformer is followed."),
        "supply_voltage_unlike_network": Text(
            "TEN_FORN is over 12 % from every voltage that its supply offers. The network's is used."
        ),
        "energy_unusable": Text("A month's energy is blank, negative or 1 TWh and over. It counts as zero."),
        "interruptions_unusable": Text(
            "DIC or FIC is negative, or above 744 a month. That record is left out. Checked only when "
            "continuity runs."
        ),
        "interruptions_in_minutes": Text(
            "The usual interruption would last over 30 h. DIC is read as minutes."
        ),
        "month_energy_high": Text(
            "One or two months have over 1.6 times the feeder's usual energy. Kept, so they set the peaks."
        ),
        "month_energy_low": Text("A month has under 40 % of the feeder's usual energy. Kept."),
        "reading_too_high": Text("A consumer's month is over 20 MWh, and 20 times any other. Kept."),
        "energy_repeated": Text("A row repeats another's id and all its energies. Both count."),
        "billing_spread": Text(
            "Energy strictly every second or third month. Each reading is spread over the months up to it."
        ),
        "curve_bounded_by_demand": Text(
            "The class curve would exceed the measured demand (DEM_01 to DEM_12). Cut there, keeping the "
            "energy."
        ),
        "demand_impossible": Text("A month's measured demand is below its mean power. Not used."),
        "curve_missing": Text("TIP_CC is not in CRVCRG, or is all zeros. A built-in curve is used."),
        "curve_repeated": Text(
            "CRVCRG has unlike rows for one curve, day type and voltage group. Their mean is used."
        ),
        "curve_incomplete": Text("A day type is missing or has blank points. Another day stands in."),
        "load_from_rating": Text("No LV consumer has energy. Load comes from the transformers' kVA."),
        "mv_load_without_rating": Text(
            "With load from ratings, MV consumers have no transformer in UNTRMT. Left out, with their energy "
            "stated."
        ),
        "no_load": Text("The feeder has no load at all."),
        "energy_unlike_declared": Text(
            "Load is under 60 % of CTMT's head energy, or load less generation is over 125 % of it."
        ),
        "generation_not_like_solar": Text(
            "A plant yields 25 to 100 % of POT_INST through the year, yet CEG_GD names no other source. The "
            "solar curve is kept."
        ),
        "plant_repeated": Text("A plant is filed twice, with the same energy. Counted once."),
        "plant_rows_joined": Text("A plant's energy is split among rows. Read as one plant."),
        "plant_code_shared": Text("Plants at different places share a CEG. Both count."),
        "plant_deactivated": Text(
            "A plant's SIT_ATIV is DS, and it has no energy. Its power is not counted."
        ),
        "installed_power_in_watts": Text("POT_INST makes sense only in watts. Read as watts."),
        "installed_power_doubtful": Text("A plant gives under 2 kWh for each kW in its best month. Kept."),
        "installed_power_in_mw": Text("POT_INST makes sense only in MW. Read as MW."),
        "installed_power_impossible": Text(
            "POT_INST cannot give the year's energy, is under 0.25 kW, or is over 300 kW on LV. Only the "
            "energy is used."
        ),
        "late_reading_spread": Text(
            "A month has more energy than the installed power can give. Spread over the months before it."
        ),
        "generation_over_transformer": Text("Peak generation exceeds the transformer's kVA. Not clipped."),
    },
}
CHECKS = {code: meaning for checks in CHECKS_BY_TOPIC.values() for code, meaning in checks.items()}
