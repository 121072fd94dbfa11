"""Failure-rate campaigns: sweeps, their record, and what is made from it."""
