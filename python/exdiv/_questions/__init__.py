"""The questions: pure functions of an option, a market and a method."""
