"""Step 2, from series to counts, zones, multipliers and desk tests."""
