"""Step 3, from series to statistics and the verdict on strategic reporting."""
