"""Interruptions: how often and for how long, and which new devices would spare the most."""
