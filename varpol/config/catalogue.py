"""The configs that come with varpol. Importing this loads nothing heavy."""

import os
from dataclasses import dataclass
from pathlib import Path

SHIPPED = "shipped:"


@dataclass(frozen=True)
class ShippedConfig:
    """What the first two lines of a shipped config say of it."""

    name: str
    command: str
    purpose: str


def shipped_folder() -> Path:
    """The folder of the configs that come with varpol, and of the files that they name."""
    here = Path(__file__).resolve()
    in_wheel = here.with_name("shipped")
    return in_wheel if in_wheel.is_dir() else here.parents[2] / "configs"


def shipped_configs() -> dict[str, Path]:
    """The file of each config that comes with varpol, by its name."""
    return {path.stem: path for path in sorted(shipped_folder().glob("*.yaml"))}


def portable_name(path: Path) -> str:
    """The path as a run stores it: "shipped:NAME" for a file that every install has."""
    return f"{SHIPPED}{path.name}" if path.parent == shipped_folder() else str(path)


def located(name: str | os.PathLike[str], folder: Path) -> Path:
    """The absolute path of a file that a config in `folder` names. It undoes `portable_name`."""
    if str(name).startswith(SHIPPED) and not os.path.exists(folder / name):
        return shipped_folder() / str(name).removeprefix(SHIPPED)
    path = folder / os.path.expanduser(name)
    # The shell's name for a pipe is a link that leads nowhere.
    real = os.path.realpath(path)
    return path.absolute() if os.path.exists(path) and not os.path.exists(real) else Path(real)


def catalogue(command: str | None = None) -> list[ShippedConfig]:
    """The shipped configs of this command, or of all, in the order of their names."""
    listed = []
    for name, path in sorted(shipped_configs().items()):
        # In a clone, the folder may hold the user's own configs too.
        first, second, *_ = [*path.read_text("utf-8", "replace").splitlines(), "", ""]
        words = first.split()
        if words[:2] == ["#", "varpol"] and words[2:] and command in (None, words[2]):
            purpose = second[1:].strip() if second.startswith("#") else ""
            listed.append(ShippedConfig(name, words[2], purpose))
    return listed
