"""What the quotes say of their own market: suspects, forwards, rates, spot and borrow."""
