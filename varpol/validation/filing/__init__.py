"""Step 1, from a bank's file to its desks and their series."""
