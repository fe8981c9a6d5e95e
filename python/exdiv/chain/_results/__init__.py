"""Results as their user sees them: frames, the `Surface`, its file, and pictures."""
