"""Stored runs as tables for the terminal."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import pyarrow as pa

from varpol.command.tables import Unit, make_table
from varpol.config.catalogue import located
from varpol.config.stored_inputs import FoundInput
from varpol.releases import corrections_since, release_of
from varpol.store.comparing import Differences
from varpol.store.provenance import code_differences, code_identity
from varpol.store.reading import Run, Unreadable
from varpol.store.table_gaps import TableGap

_TITLES = {"config": "Config", "summary": "Summary", "manifest": "Software and inputs"}


def describe_run(run: Run | Unreadable) -> dict[str, Any]:
    """One entry of `runs list --json`."""
    entry = {"name": run.path.name, "run_dir": str(run.path.absolute()), "status": run.status}
    if isinstance(run, Unreadable):
        return entry | dict.fromkeys(["command", "started", "seconds"]) | {"note": run.cause}
    manifest = run.manifest
    return entry | {
        "command": manifest.command,
        "started": manifest.started.isoformat(),
        "seconds": manifest.finished and (manifest.finished - manifest.started).total_seconds(),
        "note": (manifest.failure or "").partition("\n")[0]
        or (manifest.error if run.status == "failed" else manifest.title),
    }


def runs_table(title: str, runs: Sequence[Run | Unreadable]) -> pa.Table:
    """One row for each run."""
    rows = [
        {
            "run": entry["name"],
            "status": entry["status"],
            "seconds": entry["seconds"] and round(entry["seconds"], 1),
            "note": _cut(entry["note"] or "", 64),
        }
        for entry in map(describe_run, runs)
    ]
    return make_table(title, rows, {"seconds": Unit.DAYS})


def facts_table(run: Run, inputs: Mapping[str, FoundInput]) -> pa.Table:
    """How a run was made. `inputs` says what has become of its inputs since."""
    manifest, entry = run.manifest, describe_run(run)
    facts = [
        ("command", manifest.command),
        ("status", run.status),
        ("error", manifest.failure or (manifest.error if run.status == "failed" else None)),
        ("started", f"{manifest.started:%Y-%m-%d %H:%M:%S %Z}"),
        ("took", entry["seconds"] and f"{entry['seconds']:,.1f} s"),
        ("seed", manifest.seed),
        ("software", ", ".join(f"{name} {each}" for name, each in manifest.versions.items())),
        ("commit", manifest.git_commit),
        ("processor", _processor(run)),
        *(("input", _input_in_words(name, now, run)) for name, now in inputs.items()),
        *(("code", f"{name}, SHA-256 {digest[:16]}") for name, digest in manifest.code.items()),
        *(("warning", warning) for warning in manifest.warnings),
    ]
    rows = [{"fact": name, "value": str(value)} for name, value in facts if value is not None]
    return make_table(str(run.path), rows)


def difference_table(part: str, differences: Differences) -> pa.Table:
    """The keys in which this part of two runs differs."""
    rows = []
    for key, (first, second) in differences.items():
        row: dict[str, Any] = {"key": key, "A": _text(first), "B": _text(second)}
        if part == "summary":
            numbers = all(type(value) in (int, float) for value in (first, second))
            row["B − A"] = float(second - first) if numbers else None
        rows.append(row)
    return make_table(_TITLES[part], rows)


def rerun_sentences(stored: Run, repeated: Run, gaps: Mapping[str, TableGap]) -> list[str]:
    """What a rerun shows: which tables differ and by how much, and what else was different."""
    differing = {name: gap for name, gap in gaps.items() if gap.verdict != "same"}
    if not differing:
        return [f"Every table is the same as in {stored.path}."] * bool(gaps)
    opening = f"The tables differ from {stored.path} by rounding only:"
    if any(gap.verdict == "changed" for gap in differing.values()):
        opening = f"warning: These tables differ from {stored.path}:"
    lines = [opening, *(f"  {name}: {_gap_in_words(gap)}" for name, gap in differing.items())]
    release = release_of(stored.manifest.model_dump())
    places = [f"{name}.{column}" for name, gap in differing.items() for column in gap.columns]
    lines += [
        f"varpol {correction.release} corrected this, as CHANGELOG.md says: {correction.headline}"
        for correction in corrections_since(release, stored.manifest.command)
        if any(map(correction.moves, places))
    ]
    if code := code_differences(code_identity(stored.manifest.source, stored.manifest.versions)):
        lines.append(f"That run had {code}.")
    if _processor(stored) not in (None, _processor(repeated)):
        lines.append(f"It ran on {_processor(stored)}, and this one on {_processor(repeated)}.")
    return lines


def _input_in_words(name: str, now: FoundInput, run: Run) -> str:
    place = "" if now.path == located(name, run.path) else f", now at {now.path}"
    return f"{name} ({now.fault or 'unchanged'}{place})"


def _gap_in_words(gap: TableGap) -> str:
    if gap.relative is None:
        return f"changed, with {gap.detail}"
    return f"{gap.verdict}, by up to {gap.relative:.1e} of a value in {gap.detail}"


def _processor(run: Run) -> str | None:
    return " ".join(dict.fromkeys(run.manifest.processor.values())) or None


def _text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    return _cut(value if isinstance(value, str) else json.dumps(value, default=str), 64)


def _cut(text: str, width: int) -> str:
    """In the middle, since paths and lists often differ at their ends."""
    return text if len(text) <= width else f"{text[: width // 2]}…{text[1 - width // 2 :]}"
