"""The faults and times that protection and continuity both assume, where none are given or fitted."""

_LINE_FAULTS_PER_KM_YEAR = 0.2
TYPICAL = {
    "line_faults_per_km_year": _LINE_FAULTS_PER_KM_YEAR,
    "temporary_faults_per_km_year": 3 * _LINE_FAULTS_PER_KM_YEAR,  # three faults in four are temporary
    "transformer_faults_per_year": 0.015,
    "repair_h": 3.0,
    "switching_h": 1.0,
}
