"""From the results to sentences, tables and figures."""
