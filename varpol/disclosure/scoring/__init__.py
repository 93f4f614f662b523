"""What strategies cost and save, and how sure that is."""
