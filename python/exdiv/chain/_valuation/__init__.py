"""From a snapshot to a volatility, a value and Greeks for each of its contracts."""
