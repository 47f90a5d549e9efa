"""The evidence: tests of fit, actual against expected, and the figures a spec must reproduce."""
