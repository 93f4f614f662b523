"""The stored audit that `--since` names."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from varpol.command.tables import columns_by
from varpol.core.numerics.arrays import Bools, Dates, Floats
from varpol.core.rules import Rules
from varpol.data.wording import refusal
from varpol.errors import printable
from varpol.releases import RELEASES, release_of
from varpol.risk.backtests.coverage import STATUSES
from varpol.validation.filing.reader import rules_of_run

LATEST, NOTHING = "latest", "nothing"
_FIRST_RELEASE_COMPARED = "0.3.0"

SeriesKey = tuple[float, bool]
"""What tells a desk's series apart: the confidence, and whether the P&L is hypothetical."""


class Rows(NamedTuple):
    """One series as an audit saw it. Each field is [day]."""

    date: Dates
    loss: Floats
    var: Floats
    exception: Bools
    waived: Bools


@dataclass(frozen=True, kw_only=True)
class EarlierAudit:
    """What an earlier audit found. Both mappings are by desk."""

    path: Path
    desks: Mapping[str, Mapping[str, Any]]
    rows: Mapping[str, Mapping[SeriesKey, Rows]]
    rules: tuple[Rules, Any] | None
    """With its `reviews`, if its config can be read."""

    @property
    def last_date(self) -> str:
        """The last day of any of its desks."""
        return str(max(desk["last_date"] for desk in self.desks.values()))


def find_earlier(since: str | None, runs: Path) -> Path | None:
    """The directory that `since` means. For `latest` that is None if `runs` has no audit yet."""
    if since is None or since == NOTHING:
        return None
    if since != LATEST:
        named = Path(since).expanduser()
        return (named if named.exists() or not (runs / since).exists() else runs / since).absolute()
    started = {}
    for file in runs.glob("*/manifest.json"):
        with suppress(OSError, ValueError, KeyError, TypeError):
            manifest = json.loads(file.read_bytes())
            if (manifest["command"], manifest["status"]) == ("audit", "complete"):
                started[file.parent.absolute()] = manifest["started"], file.stat().st_mtime_ns
    return max(started, key=started.__getitem__, default=None)


def read_earlier(path: Path) -> EarlierAudit:
    """The audit in this directory."""
    place, remedy = f"--since {printable(str(path))}", "Give an audit's directory, or latest"
    try:
        manifest = json.loads((path / "manifest.json").read_bytes())
        is_audit = (manifest["command"], manifest["status"]) == ("audit", "complete")
        is_recent = release_of(manifest) in RELEASES[RELEASES.index(_FIRST_RELEASE_COMPARED) :]
        if is_audit and is_recent:
            return _read(path)
    except (OSError, ValueError, KeyError, TypeError, pa.ArrowException):
        raise refusal(place, "there is no run here, or it is damaged", remedy) from None
    if not is_audit:
        raise refusal(place, "this is no complete audit", remedy)
    cause = f"it needs an audit of {_FIRST_RELEASE_COMPARED} or later"
    raise refusal(place, cause, "Repeat this one with varpol runs rerun, and give the new run")


def _read(path: Path) -> EarlierAudit:
    summary = json.loads((path / "summary.json").read_bytes())
    with pq.ParquetFile(path / "daily.parquet", page_checksum_verification=True) as file:
        daily = columns_by(file.read(["series", *Rows._fields]), "series")
    rows: dict[str, dict[SeriesKey, Rows]] = {}
    for name, columns in daily.items():
        series = summary["series"][name]
        key = series["confidence"], series.get("hypothetical", name.endswith("(hypothetical)"))
        rows.setdefault(series["desk"], {})[key] = Rows(**columns)
    desks = {name: {"status": _status_of(desk)} | desk for name, desk in summary["desks"].items()}
    return EarlierAudit(
        path=path, desks=desks, rows=rows, rules=rules_of_run(path / "daily.parquet")
    )


def _status_of(desk: Mapping[str, Any]) -> str:
    """The nearest thing to a status in an audit of 0.3.0, which gave none."""
    zones = [desk["zone"], (desk["attribution"] or {}).get("zone")]
    zones += [desk["whole_sample"]["zone"]] * (desk["whole_sample"]["days"] > desk["days"])
    zones += ["red"] * ((desk["desk_test"] or {}).get("passed") is False)
    return max(
        ("yellow" if each == "amber" else each for each in zones if each), key=STATUSES.index
    )
