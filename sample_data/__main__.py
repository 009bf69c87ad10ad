"""Rewrite the sample files beside this file."""

from pathlib import Path

import pandas as pd

import bdgdflow
from sample_data import jatai_tables, town_tables, write_geopackage
from sample_data.town_meters import meter_readings

if __name__ == "__main__":
    folder = Path(__file__).parent
    print(write_geopackage(town_tables(), folder / "town.gpkg"))
    print(write_geopackage(jatai_tables(), folder / "jatai.gpkg"))
    feeders = (bdgdflow.load_feeder(folder / "town.gpkg", name) for name in ("VEX01", "VEX02"))
    pd.concat(map(meter_readings, feeders)).to_csv(folder / "town_meters.csv", index=False)
