"""What a manifest says about the software and the inputs of a run."""

import functools
import hashlib
import json
import os
import platform
import subprocess
from collections.abc import Mapping
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from varpol.config.base import Section
from varpol.config.catalogue import portable_name
from varpol.config.stored_inputs import TABLES_OF_RUNS, sha256
from varpol.disclosure.solving.policy_table import policy_file
from varpol.releases import VERSION
from varpol.store.layout import MANIFEST

Code = Mapping[str, str | None]
"""The digest of varpol's `source`, and the version of each package."""

_PACKAGE_FOLDER = Path(__file__).parents[1]
_SOURCES = (".py", ".csv", ".gz")
"""The code, and the data that it ships with."""
_PACKAGES = ("varpol", "numpy", "scipy", "numba", "llvmlite", "pyarrow", "arch")


@functools.cache
def package_versions() -> dict[str, str]:
    """The versions of Python, varpol and the numerical libraries."""
    versions = {"python": platform.python_version(), "varpol": VERSION}
    for name in _PACKAGES[1:]:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def source_digest() -> str:
    """The SHA-256 of varpol's files as they are on the disk now, whatever their line ends."""
    digest = hashlib.sha256()
    files = (path for path in _PACKAGE_FOLDER.rglob("*") if path.suffix in _SOURCES)
    for name in sorted(path.relative_to(_PACKAGE_FOLDER).as_posix() for path in files):
        with suppress(OSError):  # such as an editor's lock, which is a link to nothing
            content = (_PACKAGE_FOLDER / name).read_bytes().replace(b"\r\n", b"\n")
            digest.update(name.encode(errors="replace") + hashlib.sha256(content).digest())
    return digest.hexdigest()


SOURCE_AT_START = source_digest()
"""The digest of varpol's files when this process started, and so of the code that it runs."""


def code_identity(source: str | None = None, versions: Mapping[str, str] | None = None) -> Code:
    """What decides a result besides its config and inputs: by default, this process's."""
    if versions is None:
        source, versions = SOURCE_AT_START, package_versions()
    return {"source": source} | {name: versions.get(name) for name in _PACKAGES}


def code_differences(theirs: Code) -> str:
    """How other code differs from this process's, in words. It is empty if they are the same."""
    ours = code_identity()
    differences = [
        f"{name} {theirs[name]} in place of {ours[name]}"
        for name in _PACKAGES
        if theirs.get(name) not in (None, ours[name])
    ]
    if theirs["source"] != ours["source"]:
        differences.append("other source files of varpol")
    return ", ".join(differences)


@functools.cache
def processor() -> dict[str, str]:
    """The machine's architecture, its processor, and the one that kernels are compiled for."""
    from llvmlite.binding import get_host_cpu_name

    name = str(get_host_cpu_name())
    target = os.environ.get("NUMBA_CPU_NAME") or name
    return {"architecture": platform.machine(), "name": name, "compiled_for": target}


@functools.cache
def git_commit() -> str | None:
    """The commit of varpol itself, if it runs from a checkout or was installed from git."""
    checkout = Path(__file__).parents[2]
    with suppress(OSError, subprocess.SubprocessError, metadata.PackageNotFoundError):
        if (checkout / ".git").exists():
            command = ["git", "-C", str(checkout), "rev-parse", "HEAD"]
            return subprocess.run(
                command, capture_output=True, text=True, check=True
            ).stdout.strip()
        origin = json.loads(metadata.distribution("varpol").read_text("direct_url.json") or "{}")
        commit: str | None = origin.get("vcs_info", {}).get("commit_id")
        return commit
    return None


def input_hashes(config: Section) -> dict[str, str]:
    """The SHA-256 of each file that the config names. A pipe has none."""
    return _hashes(config.input_paths()) | named_run_hashes(config)


def named_run_hashes(config: Section) -> dict[str, str]:
    """Likewise for each run that a key names in text, such as an audit's `since` once settled."""
    paths = [Path(value) for _, value in config if isinstance(value, str)]
    return _hashes(
        [each for each in paths if each.is_absolute() and os.path.isfile(each / MANIFEST)]
    )


def _hashes(paths: list[Path]) -> dict[str, str]:
    files = filter(os.path.isfile, map(_file_read, paths))
    return {portable_name(file): sha256(file) for file in files}


def _file_read(path: Path) -> Path:
    """A run directory stands for its policy, its forecasts, or else its days."""
    files = policy_file(path), *(path / name for name in TABLES_OF_RUNS)
    return next(filter(os.path.exists, files), path)


def seed_of(config: Section) -> Any:
    """The key `seed`, at the top of the config or in the first section that has one."""
    sections = [config, *(value for _, value in config if isinstance(value, Section))]
    return next((vars(each)["seed"] for each in sections if "seed" in vars(each)), None)
