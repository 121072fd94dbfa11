"""Decoding several reads of one word together."""
