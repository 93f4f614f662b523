import json

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from varpol.core.rules import Rules
from varpol.core.solver.iteration import solve
from varpol.core.solver.programme import Actions, Programme
from varpol.disclosure.solving.policy_table import policy_parts, read_policy

SMALL = (
    "rules={multipliers: [3, 3, 3.5, 4], year_days: 20, confidence: 0.92}",
    "model.penalty=500",
)
SMALL_RULES = {
    "multipliers": (3, 3, 3.5, 4),
    "year_days": 20,
    "confidence": 0.92,
    "average_days": 5,
}


def test_the_default_run_writes_the_thesis_programme(run):
    done = run("solve")
    policy = done.table("policy")
    assert policy.column_names == ["days_left", "exceptions", "multiplier", "fraction", "value"]
    assert (policy.num_rows, done.summary["actions"]) == (24_000, 3000)
    assert done.summary["bellman_residual"] < 1e-8
    assert round(done.summary["mean_fraction"][4], 4) == 0.9771
    assert json.loads(policy.schema.metadata[b"varpol"])["model"]["penalty"] == 5e9
    assert policy.schema.field("fraction").metadata == {b"unit": b"fraction"}

    rows = {tuple(row.values())[:3]: row for row in policy.to_pylist()}
    assert rows[100, 5, 3]["fraction"] == 0.888
    restart = rows[250, 0, 3]["value"] * 0.9 ** (1 / 250)
    assert rows[1, 0, np.inf]["value"] == pytest.approx(5e9 + restart, rel=1e-12)


@pytest.mark.parametrize(
    ("review", "average"), [("yearly", "ignored"), ("quarterly", "ignored"), ("yearly", "exact")]
)
def test_a_policy_comes_back_from_its_file_whole(tmp_path, review, average):
    rules = Rules(**SMALL_RULES, review=review)
    policy = solve(
        Programme(rules=rules, penalty=99, actions=Actions(0.1, 3, 0.01), average=average)
    )
    pq.write_table(pa.concat_tables(policy_parts(policy)), tmp_path / "policy.parquet")
    restored = read_policy(tmp_path)
    assert (restored.rules, restored.model) == (policy.rules, policy.model)
    np.testing.assert_array_equal(restored.choice, policy.choice)
    np.testing.assert_array_equal(restored.value, policy.value)


def test_a_saved_policy_gives_the_same_simulation(run):
    saved = run("solve", *SMALL).run_dir
    afresh = run("simulate", *SMALL, "simulation.paths=50")
    reused = run("simulate", *SMALL, "simulation.paths=50", f"policy={saved}")
    assert reused.summary == afresh.summary
    assert "warning" not in reused.stderr
    assert (
        str(saved / "policy.parquet")
        in json.loads((reused.run_dir / "manifest.json").read_text())["inputs"]
    )


def test_a_policy_for_other_rules_is_flagged(run):
    saved = run("solve", *SMALL).run_dir
    done = run(
        "simulate", *SMALL, "rules.review=quarterly", "simulation.paths=20", f"policy={saved}"
    )
    assert done.summary["policy_for_other_rules"]
    assert "solved for other rules: review yearly in place of quarterly" in done.stderr


def test_a_missing_damaged_or_newer_policy_is_refused(run, refusal, tmp_path):
    good = run("solve", *SMALL).run_dir / "policy.parquet"
    whole, table, bad = good.read_bytes(), pq.read_table(good), tmp_path / "bad.parquet"
    reuse = ("simulate", "--set", f"policy={bad}")
    assert "no such policy" in refusal(*reuse)

    middle = len(whole) // 2
    for content in (b"", whole[:middle], whole[:middle] + bytes(8) + whole[middle + 8 :]):
        bad.write_bytes(content)
        assert "damaged" in refusal(*reuse)
    for changed in (table.slice(5), table.replace_schema_metadata(), table.drop_columns("value")):
        pq.write_table(changed, bad)
        assert "damaged" in refusal(*reuse)
    pq.write_table(table.replace_schema_metadata({"varpol": '{"format_version": 3}'}), bad)
    assert "needs a newer varpol" in refusal(*reuse)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        (["rules.review=daily"], "not solved"),
        (["rules.preset=frtb", "model.average=exact"], "needs a yearly review"),
        (["rules.year_days=10", "model.average=exact"], "within rules.year_days"),
        (["rules.review=quarterly", "rules.year_days=2000"], "the limit is 40,000,000"),
        (["model.losses.kind=empirical", "data.end=1950-06-01"], "Give more history"),
    ],
)
def test_what_cannot_be_solved_is_refused(refusal, settings, expected):
    assert expected in refusal("solve", *(part for each in settings for part in ("--set", each)))


def test_a_pinned_policy_is_warned_of(run):
    fat = "model.losses={kind: student-t, df: 5}"
    assert "pinned at its upper bound" in run("solve", fat).stderr
    assert "pinned" not in run("solve", fat, "model.penalty=1000").stderr


def test_lookup_agrees_with_the_file(run, cli, refusal):
    rows = run("solve", *SMALL, "rules.review=quarterly").table("policy").to_pylist()
    state = {"days_left": 2, "multiplier": 3.5, "quarter": 3, "previous_1": 1, "previous_2": 0}
    here, after, *_ = [row for row in rows if (state | {"previous_3": 0}).items() <= row.items()]
    where = ("--days-left", 2, "--multiplier", 3.5, "--quarter", 3, "--previous", "1,0,0")
    found = cli("lookup", "latest", *where, "--json").summary
    assert here.items() <= found.items()
    assert found["exception_cost"] == pytest.approx(after["value"] - here["value"])

    assert "--days-left must be from 1 to 5" in refusal("lookup", "--days-left", 6)
    assert "one of 3, 3.5, 4" in refusal("lookup", "--multiplier", 3.4)
    assert "three counts" in refusal("lookup", "--previous", "1,x")
    assert "from 0 to 2" in refusal("lookup", "--previous", "1,1,0", "--exceptions", 3)


def test_lookup_in_the_thesis_policy(run, cli):
    saved = run("solve").run_dir
    shown = cli("lookup", saved, "--days-left", 100, "--exceptions", 4).stdout
    assert "Report 96.9% of the estimated VaR" in shown
