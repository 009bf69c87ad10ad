"""The electrical model of a radial feeder. It knows no BDGD, no file and no map."""
