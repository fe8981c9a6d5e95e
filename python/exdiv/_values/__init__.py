"""Contracts, markets and results, and their broadcasting into rows."""
