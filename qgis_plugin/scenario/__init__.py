"""Scenarios: edits that the user draws on a result's map, kept in a layer of their own."""
