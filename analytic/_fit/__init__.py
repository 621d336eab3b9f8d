"""Estimates of the papers' models from failure data."""
