"""Corpora: HDF5 files laid out as docs/formats.md describes."""
