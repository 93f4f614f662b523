"""What a bank can save without being caught: each bank's saving, against an audit's three flags.

The *verdict* looks for the policy. The *level* is the audit's question whether the VaR is high
enough over all days. The *zone* is that of the last year. A saving is that of a steady book before
any fines, against an honest bank with the same model.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import pyarrow as pa

from varpol.command.tables import Unit, make_table
from varpol.data.wording import quoted
from varpol.experiments.audit.power.banks import BASELINE, BASELINES
from varpol.experiments.audit.power.rates import Rows

FLAGS = {"verdict": "rate", "level": "level", "zone": "traffic_light", "any": "caught"}
"""Each flag, with its key in the rows of the table `verdicts`."""

_WORTH_THE_RISK = 0.01
_STANDARD_ERRORS = 2


def caught_tables(rows: Rows) -> dict[str, pa.Table]:
    """The table `caught`: the honest baselines and each other kind of bank, by their savings."""
    days, banks = _longest(rows)
    shown = [
        {"bank": name, "saving": row["own_saving"], "saving_se": row["own_saving_se"]}
        | {flag: row[key] for flag, key in FLAGS.items()}
        for name, row in banks.items()
    ]
    title = f"What each bank saves in {days:,} days, and how often an audit flags it by each test"
    units = dict.fromkeys(list(shown[0])[1:], Unit.SHARE)
    return {"caught": make_table(title, shown, units, headings={"any": "Any of them"})}


def caught_findings(rows: Rows) -> Iterator[str]:
    """Of the banks that clearly save something, the one that is flagged least often."""
    if not rows:
        return
    days, banks = _longest(rows)
    saving = {
        name: row
        for name, row in banks.items()
        if row["own_saving"] > max(_WORTH_THE_RISK, _STANDARD_ERRORS * row["own_saving_se"])
    }
    if not saving:
        yield f"In {days:,} days no bank that was tried clearly saves over {_WORTH_THE_RISK:.0%}."
        return
    name = min(saving, key=lambda each: saving[each]["caught"])
    honest = banks[BASELINES.get(saving[name]["model"], BASELINE)]
    yield (
        f"Of the banks that clearly save over {_WORTH_THE_RISK:.0%} in {days:,} days, "
        f"{quoted(name)} is caught least. It saves {saving[name]['own_saving']:.1%}, and the "
        f"verdict, the level or the zone flags it {saving[name]['caught']:.0%} of the time. They "
        f"flag an honest bank with the model {honest['model']} {honest['caught']:.0%} of the time."
    )


def _longest(rows: Rows) -> tuple[int, dict[str, Mapping[str, Any]]]:
    """The most days tried, and by bank its row for so many days of a steady book."""
    days = max(row["days"] for row in rows)
    steady = [row for row in rows if (row["days"], row["book"]) == (days, "steady")]
    steady.sort(key=lambda row: -row["own_saving"])
    return days, {
        row["bank"]: row for row in steady if not row["honest"] or row["bank"] in BASELINES.values()
    }
