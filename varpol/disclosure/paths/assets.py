"""Which series of a file, or of the sample, a study of many uses, and the class of each."""

from dataclasses import replace

from pydantic import Field

from varpol.command.context import Context
from varpol.config.base import Names
from varpol.config.data import DataSection
from varpol.data.bundled import NO_SKFOLIO, asset_sample
from varpol.data.panel import Panel
from varpol.data.wording import listed, quoted
from varpol.errors import InputError

MOST_SERIES = 2000
UNCLASSED = "unclassed"
ALL_CLASSES = "all"
"""What a table calls all the series together."""


class AssetsSection(DataSection):
    """A wide or long file of many series, or else the bundled sample, and which of them to use."""

    assets: Names | None = None
    """The series or classes to use, by name; null takes all."""
    classes: dict[str, Names] = Field(default_factory=dict)
    """Groups the series into classes of your own, such as {banks: [JPM, BAC]}."""


def chosen_assets(data: AssetsSection, context: Context) -> Panel:
    """The series that `data` asks for, each with a class. Broken ones are left out and named."""
    panel = data.read_many(asset_sample, skip_broken=True)
    context.warn(*panel.warnings)
    classes = dict.fromkeys(panel.assets, UNCLASSED) | panel.classes | _own_classes(panel, data)
    known = list(dict.fromkeys(classes.values()))
    for name in data.assets or ():
        if name == "shares" and data.path is None and name not in known:
            raise InputError(f"data.assets: {NO_SKFOLIO}")
        if name not in (*known, *classes):
            raise InputError(
                f"data.assets: {panel.source} has no {quoted(name)}. Its classes are "
                f"{listed(known)}, and its series {listed(panel.assets)}."
            )
    wanted = set(data.assets or panel.assets)
    names = [name for name in panel.assets if {name, classes[name]} & wanted]
    return replace(panel.select(names, "data.assets", most=MOST_SERIES), classes=classes)


def _own_classes(panel: Panel, data: AssetsSection) -> dict[str, str]:
    """The class that the user gives each series, by its name."""
    classes: dict[str, str] = {}
    for asset_class, members in data.classes.items():
        if asset_class == ALL_CLASSES:
            raise InputError(f"data.classes: {ALL_CLASSES!r} stands for every class. Rename it.")
        for name in panel.select(members, "data.classes").assets:
            if classes.setdefault(name, asset_class) != asset_class:
                raise InputError(f"data.classes: {quoted(name)} is in two classes. Keep one.")
    return classes
