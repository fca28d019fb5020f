"""Synthetic records and surveys whose truth is known."""
