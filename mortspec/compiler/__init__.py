"""Runs the stages in order for each spec, and follows the references between specs."""
