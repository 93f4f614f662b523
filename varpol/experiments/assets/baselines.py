"""The names of the banks that solve nothing, which `study-assets` sets each policy against."""

CHOSEN = "chosen-constant"
"""The bank that reports a constant, which it chooses each year on earlier years alone."""
HINDSIGHT = "hindsight"
"""The bank that reports the one constant that turned out cheapest."""
UNFORCED = "unforced"
"""The truthful bank that goes on reporting its estimate at the exception limit."""

BASELINES = "truthful", UNFORCED, CHOSEN, HINDSIGHT
