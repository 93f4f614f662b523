"""The names in a run directory, which every later release must still understand."""

FORMAT_VERSION = 1

BATCH = "batch"
"""The command in a batch's manifest."""

MANIFEST = "manifest.json"
CONFIG = "config.yaml"
SUMMARY = "summary.json"
CELLS = "cells"
"""The folder in which a batch keeps the run of each cell."""
STORED_INPUTS = "inputs"
STORED_DATA = "inputs/data.parquet"
"""Data that came from memory. The config and the manifest name it so, and the run can be moved."""
LOCK = ".lock"
"""Held by the process that is writing the run, and removed when it is done."""
STORED_FORECAST = "inputs/forecast.parquet"
"""Forecasts that came from memory."""
CODE = "code"
"""The folder with the source of the user's functions, which is only a record and is never run."""
PRODUCED = "code/produced.parquet"
"""What those functions gave."""
