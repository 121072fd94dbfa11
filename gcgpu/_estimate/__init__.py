"""Estimating failure rates that counting cannot reach. docs/estimates.md has the method."""
