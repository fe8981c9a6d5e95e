"""Tables and plots as plain data, which show and save themselves on request."""
