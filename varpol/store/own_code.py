"""What a run keeps of the user's code. It is read back as data, and never run."""

from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from varpol.command.own_code import OwnCode
from varpol.command.own_function import OwnFunction
from varpol.errors import InputError
from varpol.store.files import whole_file, write_text
from varpol.store.layout import CODE, PRODUCED
from varpol.store.reading import Run, Unreadable


def keep_source(code: OwnCode, run_dir: Path) -> dict[str, Any]:
    """Write the source of the functions that a run uses, and return the keys for its manifest."""
    for name in code.digests:
        (run_dir / CODE).mkdir(exist_ok=True)
        write_text(run_dir / CODE / name, code.sources[name])
    if not code.functions:
        return {}
    given = [file.name for file in code.files] or list(code.digests)
    return {"code": code.digests, "code_files": given, "needs_code": sorted(code.functions)}


def keep_produced(code: OwnCode, run_dir: Path) -> dict[str, Any]:
    """Write what the functions gave, and return the keys for the manifest."""
    rows = [
        {"function": name, "first_argument": function.first_argument, "inputs": inputs}
        | {"shape": values.shape, "values": values.ravel()}
        for name, function in code.functions.items()
        for inputs, values in function.produced.items()
    ]
    if not rows:
        return {}
    (run_dir / CODE).mkdir(exist_ok=True)
    with whole_file(run_dir / PRODUCED) as file:
        pq.write_table(pa.Table.from_pylist(rows), file, write_page_checksum=True)
    return {"needs_code": [name for name, each in code.functions.items() if not each.is_kept_whole]}


def replayed(run: Run) -> OwnCode:
    """Code that gives what the run's functions gave, without them. It is refused if it cannot."""
    if names := run.manifest.needs_code:
        raise InputError(
            f"To repeat this run, {', '.join(names)} must run again. Give its file with --code. "
            f"The source is kept in {run.path / CODE}: read it before you run it."
        )
    if not run.manifest.code:
        return OwnCode()
    functions: dict[str, OwnFunction] = {}
    try:
        sources = {file.name: file.read_text("utf-8") for file in (run.path / CODE).glob("*.py")}
        with (run.path / PRODUCED).open("rb") as file:
            rows = pq.read_table(file, page_checksum_verification=True).to_pylist()
        for row in rows:
            name, values = row["function"], np.reshape(row["values"], row["shape"]).astype(float)
            if not np.all(values >= 0):
                raise ValueError(name)
            empty = OwnFunction(name=name, call=None, first_argument=row["first_argument"])
            functions.setdefault(name, empty).produced[row["inputs"]] = values
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError):
        raise Unreadable(
            run.path, "damaged", f"{PRODUCED} is missing or corrupt"
        ).refusal() from None
    return OwnCode(sources=sources, functions=functions)


def edits_since(run: Run, code: OwnCode) -> list[str]:
    """A warning, if the code that is given now is not what a stored run used."""
    if not run.manifest.code or set(run.manifest.code.values()) == set(code.digests.values()):
        return []
    return [f"The code in {', '.join(code.digests) or '--code'} is not what {run.path} used."]
