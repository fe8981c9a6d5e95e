"""Contracts and markets."""
