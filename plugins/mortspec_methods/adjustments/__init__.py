"""Adjustments: each maps a curve to a curve."""
