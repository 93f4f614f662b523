import math

import pytest
import yaml
from scipy import stats

from varpol.command.context import Context
from varpol.experiments.audit import audit_power
from varpol.experiments.audit.power import verdict_rates
from varpol.validation.evidence.verdict import judge

PATHS, DRAWS = 3000, 1999
TINY = (
    "simulation.paths=30",
    "power.days=[12,500]",
    "power.verdict_paths=3",
    "tests.draws=19",
    "validation.paths=0",
    "model.actions.step=0.05",
)


@pytest.fixture(scope="module")
def tests():
    config = audit_power.Config(
        strategies=["optimal", "constant"],
        simulation={"paths": PATHS},
        power={"days": 500, "verdict_paths": 0},
        validation={"paths": 0},
        tests={"draws": DRAWS},
    )
    context = Context(threads=1)
    return audit_power.run(audit_power.prepare(config, context), context).summary["days"]["500"]


def near(rate, samples=PATHS):
    return pytest.approx(rate, abs=3 * math.sqrt(rate * (1 - rate) / samples))


NOMINAL = near(0.05, 1 / (1 / PATHS + 1 / (10 * DRAWS)))
"""The error of the paths, and that of the reference samples of ten blocks."""


def test_finite_sample_p_values_have_their_nominal_size(tests):
    assert len(tests) == 15
    for name, banks in tests.items():
        assert banks["truthful"]["rate"] == NOMINAL, name
        assert banks["truthful"]["conservative_rate"] <= banks["truthful"]["rate"]


def test_the_chi_square_size_of_kupiec_is_the_binomial_one(tests):
    size = stats.binom.cdf(1, 500, 0.01) + stats.binom.sf(9, 500, 0.01)
    assert tests["kupiec"]["truthful"]["asymptotic_rate"] == near(size)


def test_the_strategic_test_has_twice_the_power_of_kupiec(tests):
    strategic = tests["strategic"]["optimal"]
    assert strategic["rate"] == pytest.approx(0.81, abs=3 * strategic["rate_se"])
    assert strategic["rate_se"] < 0.02
    assert tests["kupiec"]["optimal"]["asymptotic_rate"] == near(0.36)


def test_only_the_timing_test_tells_strategy_from_a_low_var(tests):
    assert tests["strategic"]["constant"]["rate"] > 0.3
    for name in ("strategic_timing", "independence", "weibull"):
        assert tests[name]["constant"]["rate"] == NOMINAL
    assert tests["strategic_timing"]["optimal"]["rate"] > 0.25


def test_a_run_has_figures_and_repeats_at_any_thread_count(run):
    first = run("audit-power audit-power", *TINY, flags=("--threads", 1))
    again = run(f"audit-power {first.run_dir}", flags=("--threads", 3, "--no-report"))
    assert again.table("rejections").equals(first.table("rejections"))
    assert again.table("verdicts").equals(first.table("verdicts"))
    assert {path.stem for path in first.run_dir.glob("figures/*")} == {
        "caught",
        "power",
        "size",
        "verdict",
    }
    assert "12 days: size" in (first.run_dir / "report.html").read_text()


@pytest.mark.parametrize("returns", ["garch", "real"])
def test_the_verdict_that_is_measured_is_the_audits(run, monkeypatch, returns):
    given = []

    def recorded(*arguments, **options):
        found = judge(*arguments, **options)
        given.append(found.strategic_reporting)
        return found

    monkeypatch.setattr(verdict_rates, "judge", recorded)
    done = run("audit-power", *TINY, f"power.returns={returns}")
    rows, by_days = done.table("verdicts").to_pylist(), done.summary["verdict"]
    assert sum(row["rate"] * row["paths"] for row in rows) == pytest.approx(given.count(True))
    assert sum(row["no_verdict"] * row["paths"] for row in rows) == pytest.approx(given.count(None))
    assert by_days["12"]["steady"]["optimal"]["no_verdict"] == 1
    assert by_days["500"]["steady"]["ewma"]["rate"] == 0 < given.count(True)


def test_each_banks_saving_stands_beside_what_catches_it(run):
    settings = "power.days=750", "power.exposure_error=0.02", "power.every_bank=true"
    done = run("audit-power", *TINY, *settings, "rules.preset=basel-1996", "constant=0.5")
    banks = {row["bank"]: row for row in done.table("banks").to_pylist()}
    assert {"by-trailing-count", "smoothed", "optimal-for-t5", "year-end"} <= banks.keys()
    assert banks["prudent-at-limit"]["saving"] == 0
    assert banks["ewma"]["saving"] < banks["dresser"]["saving"] < banks["dresser-deep"]["saving"]
    for test in "traffic_light", "needed_scale", "spectral":
        assert banks["constant"][test] == 1 > banks["true-quantile"][test]
    assert banks["optimal"]["rate_with_exposure"] > 0 == banks["dresser"]["rate_with_exposure"]


def test_a_year_is_judged_if_the_earlier_exceptions_are_told(run):
    settings = *TINY, "power.days=250", "rules.preset=basel-1996"
    for told, unjudged in ("false", 1), ("true", 0):
        done = run("audit-power", *settings, f"power.earlier_exceptions={told}")
        assert done.summary["verdict"]["250"]["steady"]["optimal"]["no_verdict"] == unjudged


def test_the_tests_of_es_and_pit_values_are_tried_too(run):
    done = run("audit-power", *TINY, "power.verdict_paths=0", "validation={paths: 30, days: 250}")
    assert done.summary["validation"]["250"]["spectral"]["normal"]["right"]["paths"] == 30
    assert done.table("validation").num_rows > 0


def test_a_run_stored_before_the_verdict_was_measured_repeats_without_it(run):
    first = run("audit-power", *TINY, "power.days=12")
    stored = first.run_dir / "config.yaml"
    config = yaml.safe_load(stored.read_text())
    stored.write_text(yaml.safe_dump(config | {"power": {"days": [12]}}))
    (first.run_dir / "manifest.json").write_text("{}")  # names no release, as in the first
    assert run(f"audit-power {first.run_dir}").summary.keys() == first.summary.keys() - {"verdict"}


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ("{days: 25000, verdict_paths: 5000}", "Lower power.verdict_paths"),
        ("{days: 25000, returns: real}", "no bundled series has 25,000 days"),
    ],
)
def test_a_verdict_study_that_cannot_be_run_is_refused(refusal, settings, cause):
    assert cause in refusal("audit-power", "--set", f"power={settings}")


@pytest.mark.parametrize(
    "setting", ["power.days=0", "power.days=[]", "simulation.paths=100000000", "strategies=sly"]
)
def test_refusals(refusal, setting):
    assert setting.split("=")[0] in refusal("audit-power", "--set", setting)
