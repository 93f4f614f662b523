"""From this audit and an earlier one to what has changed."""
