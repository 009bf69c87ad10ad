"""Rewrite the sample GeoPackages beside this file."""

from pathlib import Path

from sample_data import jatai_tables, town_tables, write_geopackage

if __name__ == "__main__":
    folder = Path(__file__).parent
    print(write_geopackage(town_tables(), folder / "town.gpkg"))
    print(write_geopackage(jatai_tables(), folder / "jatai.gpkg"))
