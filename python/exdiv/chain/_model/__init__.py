"""What one underlying's market is at one moment, as frozen arrays."""
