"""Losses and their forecasts, day by day: real or simulated."""
