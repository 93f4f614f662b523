"""From prices and positions to ranked risk models."""
