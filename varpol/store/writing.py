"""Writing a run directory."""

import itertools
import os
import shutil
from contextlib import ExitStack, suppress
from datetime import UTC, datetime
from pathlib import Path
from types import TracebackType
from typing import Any, Self

import pyarrow as pa
import pyarrow.parquet as pq

from varpol.command.own_code import OwnCode
from varpol.command.result import Findings, Result
from varpol.config.base import Section
from varpol.config.resolving import written_out
from varpol.config.yaml_text import dump_yaml
from varpol.errors import InputError
from varpol.locks import locked
from varpol.releases import VERSION
from varpol.store import provenance
from varpol.store.files import (
    make_folder,
    naming,
    stored_hash,
    sync_folder,
    whole_file,
    write_json,
    write_text,
)
from varpol.store.layout import CODE, CONFIG, FORMAT_VERSION, LOCK, MANIFEST, STORED_INPUTS, SUMMARY
from varpol.store.own_code import keep_produced, keep_source
from varpol.store.reading import Run


def claim_directory(out: Path, command: str) -> Path:
    """A new, empty directory in `out`. Creating it is the claim, so no two runs can share one."""
    name = f"{datetime.now(UTC):%Y%m%dT%H%M%SZ}-{command}"
    make_folder(out, "--out")
    for attempt in itertools.count(1):
        path = out / (name if attempt == 1 else f"{name}-{attempt}")
        with suppress(FileExistsError):
            path.mkdir()
            break
    sync_folder(out)
    return path


def copy_run(run: Run, out: Path) -> Path:
    """Copy a stored run into a new directory in `out`, and return that."""
    files = [file for file in run.path.rglob("*") if file.is_file() and file.name != LOCK]
    path = claim_directory(out, run.manifest.command)
    # With the manifests last, a copy that is cut short does not pass for complete.
    for file in sorted(files, key=lambda file: (file.name == MANIFEST, -len(file.parts))):
        copy = path / file.relative_to(run.path)
        copy.parent.mkdir(parents=True, exist_ok=True)
        with file.open("rb") as source, whole_file(copy) as target:
            shutil.copyfileobj(source, target)
    return path


class RunWriter:
    """Fills a claimed directory. Its status is "running" inside the `with` block, and "complete"
    only if that ends without an error; otherwise it is "interrupted" or "failed"."""

    def __init__(
        self,
        path: Path,
        command: str,
        config: Section,
        inputs: dict[str, str],
        times: tuple[str, str] | None = None,
        *,
        code: OwnCode,
    ) -> None:
        """`times` are the start and the finish of a run that is over already."""
        self._finished = times[1] if times else None
        self.path = path
        self.shortfall: str | None = None
        """Set it to keep the results, and yet mark the run as failed for this reason."""
        self._config, self._code = config, code
        self._open_tables: dict[str, pq.ParquetWriter] = {}
        self._open_files = ExitStack()
        self._claim = ExitStack()
        self.manifest: dict[str, Any] = {
            "format_version": FORMAT_VERSION,
            "release": VERSION,
            "command": command,
            "status": "running",
            "started": times[0] if times else now(),
            "finished": None,
            "seed": provenance.seed_of(config),
            "versions": provenance.package_versions(),
            "git_commit": provenance.git_commit(),
            "source": provenance.SOURCE_AT_START,
            "processor": provenance.processor(),
            "run_dir": os.path.realpath(path),
            "inputs": inputs,
        }

    def __enter__(self) -> Self:
        with ExitStack() as claim:
            try:
                claim.enter_context(locked(self.path / LOCK))
            except BlockingIOError:
                raise InputError(f"{self.path}: still running. Wait for it, or stop it.") from None
            claim.callback(self._remove_lock)
            write_text(self.path / CONFIG, dump_yaml(written_out(self._config)))
            self.manifest |= keep_source(self._code, self.path)
            write_json(self.path / MANIFEST, self.manifest)
            self._claim = claim.pop_all()
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        with self._claim:
            if error is not None:
                self._give_up(error)
                return
            try:
                if self.shortfall is None:
                    self._close("complete")
                else:
                    self._close("failed", error=self.shortfall)
            except BaseException as late:
                self._give_up(late)
                raise

    def append(self, name: str, part: pa.Table) -> None:
        """Add rows to the table of this name. Its file appears when the results are saved."""
        path = self.path / f"{name}.parquet"
        if name not in self._open_tables:
            file = self._open_files.enter_context(whole_file(path))
            # Measurements seldom repeat, so trying a dictionary on them only wastes time.
            repeating = [
                field.name for field in part.schema if not pa.types.is_floating(field.type)
            ]
            writer = pq.ParquetWriter(
                file, part.schema, use_dictionary=repeating, write_page_checksum=True
            )
            self._open_tables[name] = self._open_files.enter_context(writer)
        with naming(path):
            self._open_tables[name].write_table(part)

    def save(self, result: Result) -> None:
        """Put every table and the summary on the disk, where nothing that follows can lose them."""
        if result.config is not None and result.config != self._config:
            write_text(self.path / CONFIG, dump_yaml(written_out(result.config)))
        named_runs = provenance.named_run_hashes(result.config or self._config)
        self.manifest["inputs"] = self.manifest["inputs"] | named_runs
        for name, table in result.tables.items():
            self.append(name, table)
        self._open_files.close()
        write_json(self.path / SUMMARY, result.summary)
        self.manifest |= keep_produced(self._code, self.path)
        findings = Findings.of(result.findings)
        self.manifest |= {
            "title": result.title,
            "findings": list(findings),
            "headlines": len(findings.headline),
            "notes": len(findings.notes),
            "warnings": list(result.warnings),
            "failure": result.failure,
            "tables": list(self._open_tables),
            "files": self._sizes(),
            "hashes": self._hashes(),
        }
        write_json(self.path / MANIFEST, self.manifest)

    def _remove_lock(self) -> None:
        with suppress(OSError):  # Windows keeps an open file, which does no harm
            (self.path / LOCK).unlink()

    def _sizes(self) -> dict[str, int]:
        files = [*self.path.glob("*.parquet"), self.path / CONFIG, self.path / SUMMARY]
        return {path.name: path.stat().st_size for path in sorted(files) if path.is_file()}

    def _hashes(self) -> dict[str, str]:
        stored = (STORED_INPUTS, CODE)
        kept = [file for folder in stored for file in self.path.glob(f"{folder}/*.parquet")]
        names = [*self._sizes(), *(file.relative_to(self.path).as_posix() for file in kept)]
        names += [f"{CODE}/{name}" for name in self._code.digests]
        return {name: stored_hash(self.path / name) for name in sorted(names)}

    def _close(self, status: str, **details: Any) -> None:
        closing = {"status": status, "finished": self._finished or now(), **details}
        write_json(self.path / MANIFEST, self.manifest | closing)

    def _give_up(self, error: BaseException) -> None:
        # The first error is the one to report, and a full disk would raise more.
        with suppress(OSError):
            self._open_files.__exit__(type(error), error, error.__traceback__)
        with suppress(OSError):
            status = "failed" if isinstance(error, Exception) else "interrupted"
            self._close(status, error=str(error) or type(error).__name__)


def now() -> str:
    """The time, as a manifest gives it."""
    return datetime.now(UTC).isoformat(timespec="microseconds")
