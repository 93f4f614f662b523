"""The strategies on many real series."""
