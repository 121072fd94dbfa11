"""Choosing a code for a target error rate."""
