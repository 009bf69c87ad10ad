"""The columns of `continuity`."""

from __future__ import annotations

from analysis.continuity.outages import EXPOSURES
from bdgdflow.output.columns import column
from bdgdflow.output.labels import DEVICE_KINDS
from network.common.text import Text

SECTIONS, PLAN, CONJUNTOS = "continuity_sections", "continuity_plan", "conjuntos"
SAVED = [f"saved_{name}" for name in EXPOSURES[:-1]]  # no new device spares a transformer's own faults
LAYER_TITLES = {
    SECTIONS: Text("Interruptions by section and transformer"),
    PLAN: Text("Devices proposed for continuity"),
    CONJUNTOS: Text("DEC and FEC by conjunto"),
}
SECTION_KINDS = {**DEVICE_KINDS, "transformer": Text("transformer")}
PROPOSALS = {
    "recloser": Text("new recloser"),
    "fuse": Text("new fuse"),
    "remote_switch": Text("remote control"),
    "remote_tie": Text("remote control of a tie"),
}
VERDICTS = {
    "recommended": Text("recommended", context="device"),
    "fuse_will_do": Text("a fuse here will do"),
    "too_costly": Text("too costly"),
}

_CONSUMERS = column("consumer_count", "integer", "Active consumers")
_CONJUNTO = column("conjunto", "text", "Conjunto")
_PAC = column("pac", "text", "Connection point (PAC)")
_SECTION = column("continuity_section", "integer", "Section (first bus number)")
_PREDICTED = (
    column("dic_h", "real", "Predicted DIC (h/year)", 2),
    column("fic", "real", "Predicted FIC (interruptions/year)", 2),
)
_RECORDED = (
    column("recorded_dic_h", "real", "Recorded DIC (h/year)", 2),
    column("recorded_fic", "real", "Recorded FIC (interruptions/year)", 2),
)
_MEANS = (
    column("dec_h", "real", "Predicted DEC (h/year)", 2),
    column("recorded_dec_h", "real", "Recorded DEC (h/year)", 2),
    column("fec", "real", "Predicted FEC (interruptions/year)", 2),
    column("recorded_fec", "real", "Recorded FEC (interruptions/year)", 2),
    column("fic_correlation", "real", "Rank correlation of predicted and recorded FIC", 2),
)
COLUMNS = {
    "feeders": (
        *_MEANS,
        column("continuity_consumer_count", "integer", "Consumers counted in DEC and FEC"),
        column("continuity_tie_count", "integer", "Ties that restore load"),
        column("continuity_in_fit", "boolean", "Its record was used to fit the rates"),
        column("run_fic_correlation", "real", "Rank correlation of FIC over all feeders", 2),
        column("continuity_agreement", "text", "Agreement of prediction and record"),
        column("line_faults_per_km_year", "real", "Permanent faults (per km and year)", 4),
        column("temporary_faults_per_km_year", "real", "Temporary faults (per km and year)", 4),
        column("transformer_faults_per_year", "real", "Faults per transformer and year", 4),
        column("repair_h", "real", "Repair time (h)", 2),
        column("switching_h", "real", "Switching time (h)", 2),
        column("new_recloser_count", "integer", "Reclosers recommended"),
        column("dec_with_reclosers_h", "real", "DEC with the proposed reclosers (h/year)", 2),
        column("fec_with_reclosers", "real", "FEC with the proposed reclosers (interruptions/year)", 2),
    ),
    "lines": (_SECTION, *_PREDICTED),
    "transformers": (_SECTION, *_PREDICTED, *_RECORDED),
    "consumers": (_CONJUNTO, _SECTION, *_PREDICTED, *_RECORDED),
    SECTIONS: (
        column("cod_id", "text", "Code"),
        column("kind", "text", "Kind", labels=SECTION_KINDS),
        _PAC,
        column("node", "integer", "Bus number"),
        _CONJUNTO,
        _CONSUMERS,
        column("recorded_count", "integer", "Consumers with a record"),
        *_PREDICTED,
        *_RECORDED,
        column("repair_km", "real", "Line whose faults last until the repair (km)"),
        column("switching_km", "real", "Line whose faults last until a crew switches (km)"),
        column("remote_km", "real", "Line whose faults last until remote switching (km)"),
        column("temporary_km", "real", "Line whose temporary faults blow a fuse (km)"),
        column("transformer_count", "integer", "Transformers in series"),
    ),
    PLAN: (
        column("rank", "integer", "Rank by hours saved"),
        column("cost_rank", "integer", "Rank by cost"),
        column("kind", "text", "Proposal", labels=PROPOSALS),
        column("verdict", "text", "Verdict", labels=VERDICTS),
        column("step", "integer", "Order among its kind on the feeder"),
        column("place", "text", "Where"),
        column("cod_id", "text", "Code of the switch or segment"),
        _PAC,
        column("toward_pac", "text", "Next PAC, on the load side"),
        column("node", "integer", "Bus number"),
        column("distance_km", "real", "Distance from the substation (km)"),
        column("consumers_beyond", "integer", "Consumers beyond"),
        column("link", "text", "Link"),
        column("fuse_node", "integer", "Bus of the proposed fuse at or above it"),
        column("saved_consumer_h", "real", "Consumer-hours saved a year"),
        column("saved_interruptions", "real", "Consumer interruptions saved a year", 0),
        column("saved_dec_pct", "real", "Share of the feeder's DEC saved (%)"),
        column("saved_fec_pct", "real", "Share of the feeder's FEC saved (%)"),
        column("investment", "real", "Investment (R$)", 0),
        column("investment_per_h", "real", "Investment per yearly consumer-hour (R$)", 0),
        column("saved_repair_km", "real", "Consumer-km spared the repair", 0),
        column("saved_switching_km", "real", "Consumer-km spared a crew's switching", 0),
        column("saved_remote_km", "real", "Consumer-km spared remote switching", 0),
        column("saved_temporary_km", "real", "Consumer-km spared temporary faults", 0),
    ),
    CONJUNTOS: (
        _CONJUNTO,
        column("feeder_count", "integer", "Feeders studied"),
        _CONSUMERS,
        *_MEANS,
    ),
}
