"""A replication package: a run with all that another machine needs to repeat it."""

import logging
import os
import shlex
import zipfile
from pathlib import Path
from typing import BinaryIO

from varpol.config.stored_inputs import TABLES_OF_RUNS, packaged_places, written_path
from varpol.data.wording import listed
from varpol.errors import InputError
from varpol.report.templating import render
from varpol.store.comparing import flattened, inputs_today
from varpol.store.layout import CODE, CONFIG, MANIFEST, SUMMARY
from varpol.store.reading import Run
from varpol.store.results import read_config

_log = logging.getLogger("varpol")


def package_contents(run: Run) -> dict[str, Path]:
    """Each file of the package, by its place there. It refuses a run that could not be repeated."""
    for name in run.edited:
        raise InputError(f"{run.path}: its {name} is not what was run. Restore it, or run it.")
    own = [MANIFEST, *run.manifest.files, "report.html"]
    files = [run.path / name for name in own if Path(name).name == name]
    files += [*run.path.glob("figures/*.png"), *run.path.glob(f"{CODE}/*")]
    contents = {file.relative_to(run.path).as_posix(): file for file in files}

    places = packaged_places(run.manifest.inputs)
    for name, now in inputs_today(run).items():
        if now.fault:
            raise InputError(f"{now.path} {now.fault} since that run. Restore it to pack it.")
        contents[str(places[name])] = now.path
        # Whatever reads a table or the config of another run also reads what describes that run.
        is_in_run = os.path.isfile(now.path.with_name(MANIFEST))
        if is_in_run and now.path.name in (*TABLES_OF_RUNS, CONFIG):
            for each in MANIFEST, CONFIG, SUMMARY:
                contents[str(places[name].with_name(each))] = now.path.with_name(each)
    return {place: file for place, file in contents.items() if os.path.isfile(file)}


def write_package(run: Run, contents: dict[str, Path], file: BinaryIO) -> None:
    """Write a zip archive of one folder, which is a run. It says what is the user's in it."""
    folder, manifest = run.path.resolve().name, run.manifest
    words = ["varpol", "runs", "rerun", folder]
    for name in (manifest.code_files or manifest.code) if manifest.needs_code else ():
        words += ["--code", f"{folder}/{CODE}/{name}"]
    inputs = packaged_places(manifest.inputs)
    readme = render("package.txt", manifest=manifest, inputs=inputs, command=shlex.join(words))
    libraries = sorted(manifest.versions.keys() - {"python", "varpol"})
    pins = "".join(f"{name}=={manifest.versions[name]}\n" for name in libraries)
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        archive.writestr(f"{folder}/README.txt", readme)
        archive.writestr(f"{folder}/constraints.txt", pins)
        for place, source in contents.items():
            archive.write(source, f"{folder}/{place}")
    if lacking := _unrecorded_paths(run):
        _log.warning(
            f"The package lacks {', '.join(lacking)}, of which the run has no record. If the run "
            "read that, the package cannot repeat it."
        )
    for what, names in ("data", [each.name for each in inputs.values()]), ("code", manifest.code):
        if names:
            _log.warning(
                f"The package contains your {what}: {listed(list(names))}. Check that you may "
                "share it."
            )


def _unrecorded_paths(run: Run) -> list[str]:
    """The paths in the config that the run has no hash of, such as a pipe's."""
    inputs = [written_path(name) for name in run.manifest.inputs]
    known = {*inputs, *(each.parent for each in inputs)}
    texts = [value for value in flattened(read_config(run)).values() if isinstance(value, str)]
    return [
        str(path) for path in map(written_path, texts) if path.is_absolute() and path not in known
    ]
