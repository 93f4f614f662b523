"""A file of VaR and P&L, written and then read as an audit would, without any test being run."""

import numpy as np

from tests.oracles.audit_files import DAYS
from varpol.command.context import Context
from varpol.config.data import FileSection
from varpol.core.rules import PRESETS
from varpol.validation.filing.reader import read_filing
from varpol.validation.filing.section import AuditSection


def filed(path, *, data=None, preset="basel-1996", **audit):
    """The filing in a file, and all its warnings as one text."""
    context, section = Context(), AuditSection.model_validate(audit)
    options = FileSection.model_validate(data or {})
    filing = read_filing(path, options, section, PRESETS[preset], "calendar", context)
    return filing, "\n".join(context.warnings)


def only_series(filing):
    (series,) = filing.series.values()
    return series


def exceptions(filing):
    return {name: int(np.sum(one.loss > one.var)) for name, one in filing.series.items()}


def day(row):
    return DAYS[row].item()


def count(filing):
    (found,) = exceptions(filing).values()
    return found
