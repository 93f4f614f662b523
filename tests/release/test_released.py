"""A program written against a release keeps working, and keeps its answers."""

import json
from pathlib import Path

import pytest

import varpol
from tests.release import answers, cases, names
from varpol.releases import CORRECTIONS, OLD_DEFAULTS, RELEASES, corrections_since

ROOT = Path(__file__).parents[2]
VERSIONS = {"23a04e8": "0.1.0", "611f8b6": "0.2.0", "1a9b6d8": "0.3.0"}


def recorded(kind):
    files = Path(__file__).with_name("recorded").glob(f"*.{kind}.json")
    return {VERSIONS[file.name.partition(".")[0]]: json.loads(file.read_text()) for file in files}


NAMES, ANSWERS = recorded("names"), recorded("answers")


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def names_gone(case, found):
    gone = {
        (release, place): set(listed.split("|")) - found.get(place, set()) - {""}
        for release, record in NAMES.items()
        for place, listed in record.get(case, {}).items()
    }
    return {place: missing for place, missing in gone.items() if missing}


def answers_moved(case, command, find):
    """Those that no listed correction accounts for. `find` takes the labels of the known rows."""
    return {
        (release, place): digests
        for release, record in ANSWERS.items()
        if case in record
        for place, digests in answers.moved(
            case, record[case]["digests"], find(record[case]["labels"])
        ).items()
        if not any(each.moves(place) for each in corrections_since(release, command))
    }


@pytest.mark.parametrize("case", ["batch", *cases.EXPERIMENTS])
def test_an_experiment_keeps_its_names_and_answers(case):
    assert any(case in record for record in ANSWERS.values())
    printed, command = cases.printed(case), case.split()[0]
    assert names_gone(case, names.of_run(printed)) == {}
    assert answers_moved(case, command, lambda labels: answers.of_run(printed, labels)) == {}


def test_the_other_commands_keep_their_names_and_answers():
    printed, case = cases.other_commands(), "other commands"
    assert names_gone(case, {line: names.keys(tree) for line, tree in printed.items()}) == {}
    assert answers_moved(case, "check-data", lambda _: answers.of_others(printed)) == {}


@pytest.mark.parametrize("case", ["commands", "python"])
def test_no_flag_or_python_name_has_gone(case):
    assert names_gone(case, getattr(names, case)()) == {}


@pytest.mark.parametrize(
    "other", [[1.0, 2.0, 3.0001], [2.0, 1.0, 3.0], [1.0, 2.0], [1.0, 2.0, None], ["1", "2", "3"]]
)
def test_the_record_notices_a_value_that_changes_moves_or_goes(other):
    record = {"table.column": answers.digest([1.0, 2.0, 3.0])}
    assert answers.moved("solve", record, {"table.column": [1.0, 2.0, 3.0 + 1e-12]}) == {}
    assert list(answers.moved("solve", record, {"table.column": other})) == ["table.column"]


def test_the_changelog_has_every_release_correction_and_old_default():
    changelog = " ".join((ROOT / "CHANGELOG.md").read_text(encoding="utf-8").split())
    assert varpol.__version__ == RELEASES[-1]
    wanted = [f"## {release}" for release in RELEASES] + [each.headline for each in CORRECTIONS]
    wanted += [f"{key}=" for _, values in OLD_DEFAULTS for key in values if key != "defaults_of"]
    assert [words for words in wanted if words not in changelog] == []
