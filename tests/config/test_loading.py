import codecs
import datetime
from pathlib import Path

import pytest
import yaml

from varpol.command.context import Context
from varpol.command.registry import COMMANDS
from varpol.config.loading import load_config, parse_overrides, shipped_configs
from varpol.config.yaml_text import dump_yaml, parse_yaml
from varpol.disclosure.solving.config import ReportingConfig
from varpol.errors import InputError

CLEAN = "# café\nmodel:\n  penalty: 5e8\nsimulation:\n  paths: 20_000\n  seed: 010\n"


@pytest.fixture
def load(tmp_path):
    def from_text(content, *settings):
        path = tmp_path / "mine.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_config(ReportingConfig, path, parse_overrides(settings))

    return from_text


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode(),
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace(" ", "\u00a0").encode(),
        f"---\n{CLEAN}data:\n...\n".encode(),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(load, saved):
    config = load(saved)
    assert (config.model.penalty, config.simulation.paths) == (5e8, 20_000)
    assert config.simulation.seed == 10


@pytest.mark.parametrize(
    ("typed", "value"),
    [
        ("1e-6", 1e-6),
        ("1E5", 1e5),
        (".5", 0.5),
        ("+3", 3),
        ("no", "no"),
        ("12:30", "12:30"),
        ("", None),
    ],
)
def test_scalars_mean_what_people_mean(typed, value):
    assert parse_overrides([f"key={typed}"]) == {"key": value}


def test_the_shared_yaml_loader_is_left_alone():
    assert yaml.safe_load("[5e9, 010]") == ["5e9", 8]


def test_text_that_looks_like_a_number_survives_a_round_trip():
    value = {"texts": ["5e9", "010", "no", "", "2020-01-02"], "numbers": [5e15, 1e-6]}
    assert parse_yaml(dump_yaml(value), "").value == yaml.safe_load(dump_yaml(value)) == value


BOMB = "a: &a [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"{new}: &{new} [{', '.join(['*' + old] * 9)}]\n"
    for old, new in zip("abcdefghi", "bcdefghij", strict=True)
)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (
            "model:\n  penalti: 1\n",
            "line 2: unknown key 'model.penalti'. Did you mean 'model.penalty'?",
        ),
        ("\npaths: 1\n", "line 2: unknown key 'paths'. Did you mean 'simulation.paths'?"),
        ("simulation.paths: 1\n", "on its own line"),
        ("model:\n  level: 1\n  level: 2\n", "line 3: 'model.level' is repeated from line 2"),
        (
            "simulation:\n  paths: many\n",
            "line 2: simulation.paths must be a whole number, not 'many'",
        ),
        ("simulation: {paths: 1.5}\n", "must be a whole number"),
        ("simulation: {paths: true}\n", "true and false are not values"),
        ("simulation: {paths: 0}\n", "must be at least 1, not 0"),
        ("simulation: {paths: 1e12}\n", "must be at most 100000000"),
        ("simulation: {level: '0,94'}\n", "must be a number, not '0,94'"),
        ("simulation: {level: nan}\n", "finite"),
        ("simulation: {charge: weekly}\n", "'reset', 'daily' or 'carried'"),
        ("simulation: 3\n", "must be a section of keys"),
        ("model: {actions: {step: 1e-6}}\n", "limit of 100,000 actions"),
        ("model: {actions: {min: 4}}\n", "max (3) is below min (4)"),
        ("model: {losses: {kind: student-t}}\n", "needs df"),
        ("model: {losses: {df: 5}}\n", "only with kind: student-t"),
        ("rules: {preset: basel}\n", "not one of thesis, basel-1996, basel-2.5, frtb"),
        ("rules: {multipliers: []}\n", "must list at least 1"),
        ("rules: {multipliers: [3, -1]}\n", "rules.multipliers must be at least 0.01, not -1"),
        ("data: {start: 01/02/2020}\n", "YYYY-MM-DD"),
        ("model:\n\tlevel: 1\n", "line 2: a tab is not allowed"),
        ("model: [\n", "line 2"),
        ("- 1\n", "lines such as 'key: value'"),
        ("model: !!python/object/apply:os.getcwd []\n", "line 1"),
        (BOMB, "aliases expanded"),
        ("a: &a [*a]\n", "aliases expanded"),
        ("a: " + "[" * 5000, "deep"),
        ("#" * 1_000_001, "the limit is 1,000,000 bytes"),
        (b"data:\n  column: Schlu\xdf\n", "line 2: not UTF-8"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_config_gets_one_line_with_the_cause(load, content, expected):
    with pytest.raises(InputError) as refused:
        load(content)
    assert expected in str(refused.value)
    assert "mine.yaml" in str(refused.value)
    assert "\n" not in str(refused.value)


def test_a_bad_override_is_not_blamed_on_the_file(load):
    with pytest.raises(InputError, match=r"^simulation\.paths must be at least 1"):
        load(CLEAN, "simulation.paths=-1")
    with pytest.raises(InputError, match="write key=value"):
        load(CLEAN, "simulation.paths")


def test_overrides_change_one_key_and_the_last_wins(load):
    config = load(CLEAN, "simulation.years=2", "simulation={years: 3}", "data.start=2007-1-2")
    assert (config.simulation.paths, config.simulation.years) == (20_000, 3)
    assert config.data.start == datetime.date(2007, 1, 2)


def test_a_path_is_relative_to_where_it_was_written(load, tmp_path, monkeypatch):
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    config = load("data: {path: prices.csv}\npolicy: a\n", "policy=b")
    assert config.data.path == tmp_path.resolve() / "prices.csv"
    assert config.policy == Path.cwd() / "b"


def test_a_preset_sets_its_fields_and_the_default_charge(load):
    config = load("rules: {preset: FRTB, fine: 2}\n")
    assert (config.rules.multipliers[0], config.rules.fine) == (1.5, 2)
    assert config.simulation.charge == "carried"
    assert load("").simulation.charge == "reset"


def test_another_preset_replaces_the_one_that_a_resolved_config_spells_out(load):
    resolved = dump_yaml(load("rules: {fine: 2}").plain())
    assert load(resolved, "rules.preset=frtb") == load("rules: {preset: frtb, fine: 2}")


def test_a_missing_config_suggests_a_shipped_one():
    with pytest.raises(InputError, match=r"Did you mean 'thesis-5\.1'"):
        load_config(ReportingConfig, "thesis5.1")


def shipped_experiments():
    heads = {name: path.read_text().split()[:4] for name, path in shipped_configs().items()}
    return [(name, head) for name, head in heads.items() if head[2] != "batch"]


@pytest.mark.parametrize(("name", "head"), shipped_experiments(), ids=lambda value: str(value)[:30])
def test_each_shipped_config_suits_the_command_on_its_first_line(name, head):
    assert head == ["#", "varpol", head[2], name]
    experiment = COMMANDS[head[2]].load()
    assert experiment.prepare(load_config(experiment.Config, name), Context()) is not None


@pytest.mark.parametrize("name", COMMANDS)
def test_a_resolved_config_resolves_to_itself(name):
    schema = COMMANDS[name].load().Config
    resolved = load_config(schema).plain()
    assert load_config(schema, parse_yaml(dump_yaml(resolved), "").value).plain() == resolved
