"""Formulas: each makes a curve."""
