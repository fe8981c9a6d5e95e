"""The methods: small values that say how a question is answered."""
