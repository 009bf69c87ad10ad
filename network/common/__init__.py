"""Texts, errors, findings and setting declarations. Every package uses them; they know no electricity."""
