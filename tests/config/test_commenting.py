import pytest
import yaml

from varpol.batch.grid import Batch
from varpol.command.registry import COMMANDS
from varpol.config.base import Section
from varpol.config.catalogue import catalogue, shipped_configs
from varpol.config.commenting import commented
from varpol.config.loading import load_config
from varpol.config.meanings import meaning
from varpol.config.resolving import written_out
from varpol.core.rules import PRESETS
from varpol.disclosure.solving.config import ReportingConfig
from varpol.disclosure.strategies.registry import STRATEGIES
from varpol.risk.forecasts.forecasters import FORECASTERS


class Parent(Section):
    size: float = 1.5
    """Width × height, e.g. 1.5 for
    Pérez's γ. This sentence is for programmers."""
    bare: int = 0


class Child(Parent):
    size: float = 2.5


def schema_of(command):
    return Batch if command == "batch" else COMMANDS[command].load().Config


def test_a_meaning_is_the_first_sentence_and_is_inherited():
    assert meaning(Child, "size") == "Width × height, e.g. 1.5 for Pérez's γ."
    assert meaning(Child, "bare") == ""
    first = commented(Child(), [], ascii_only=True).splitlines()[0]
    assert " ".join(first.split()) == "size: 2.5 # Width x height, e.g. 1.5 for Perez's gamma."


@pytest.mark.parametrize("names", [PRESETS, STRATEGIES, FORECASTERS])
def test_a_key_that_takes_a_name_lists_them_all(names):
    words = commented(ReportingConfig(), [], ascii_only=True).split()
    assert set(names) <= {word.strip(",.") for word in words}


def test_every_shipped_config_says_what_it_does():
    assert {each.name for each in catalogue() if each.purpose} == shipped_configs().keys()


@pytest.mark.parametrize("shipped", catalogue(), ids=lambda each: each.name)
def test_each_shipped_config_reads_back_with_its_comments(shipped, tmp_path):
    config = load_config(schema_of(shipped.command), shipped.name)
    text = commented(config, catalogue(shipped.command), ascii_only=True)
    assert text.isascii()
    assert yaml.safe_load(text) == written_out(config)
    assert f"#   {shipped.name} " in text


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize(
    "name", ["終値 é", "a # b", "two\nlines", "long words " * 20, "x" * 200, ""]
)
def test_no_value_is_changed_by_the_comment_beside_it(name, encoding, tmp_path):
    config = load_config(ReportingConfig, None, {"data.column": name, "rules.review": "yearly"})
    text = commented(config, catalogue(), ascii_only=encoding != "utf-8")
    (tmp_path / "c.yaml").write_text(text, encoding)
    again = load_config(ReportingConfig, tmp_path / "c.yaml")
    assert written_out(again) == written_out(config)
    assert (again.data.column, written_out(again)["explicit"]) == (name, ["rules.review"])


def test_choices_and_unopened_keys_are_listed(cli):
    shown = " ".join(cli("simulate", "--show-config").stdout.replace("#", " ").split())
    assert "Choices: yearly | quarterly | daily" in shown
    assert "Keys: kind, df" in shown
    assert "explicit: [] Some keys adapt" in shown
    assert "thesis-5.2.1 Section 5.2.1" in shown
