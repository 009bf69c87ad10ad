"""Overcurrent protection: zones, an audit of what is installed, and recommended links and settings.

`study.study_protection` runs it all; the other modules are its rules, one topic each.
"""
