"""Timing the product on this machine."""
