"""Formats that a library reads."""
