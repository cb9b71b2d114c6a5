"""Hazard curves and their files."""
