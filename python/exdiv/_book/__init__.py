"""Books: tables with an option in each row."""
