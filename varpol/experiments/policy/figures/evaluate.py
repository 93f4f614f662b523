"""The exact distributions."""

from varpol.disclosure.display.figures import count_histograms as draw

__all__ = ["draw"]
