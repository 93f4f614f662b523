import numpy as np
import pytest
from pydantic import ValidationError

from varpol.command.context import Context
from varpol.core.losses import Normal, StudentT
from varpol.core.rules import Rules
from varpol.disclosure.sections.simulation import SimulationSection
from varpol.experiments.audit.power.validation_rates import ValidationSection, validation_rates
from varpol.risk.backtests.battery import Battery
from varpol.risk.backtests.reported import Reported
from varpol.validation.evidence import section


def study(draws=999, most=10_000, threads=1, **keys):
    tests, simulation = section.TestsSection(draws=draws), SimulationSection(paths=most)
    return validation_rates(ValidationSection(**keys), tests, simulation, Context(threads=threads))


@pytest.fixture(scope="module")
def by_default():
    return study(draws=9999)


def test_no_test_rejects_right_forecasts_more_than_six_times_in_a_hundred(by_default):
    rows = by_default.tables["validation"].to_pylist()
    sizes = [row["rate"] for row in rows if row["forecast"] == "right"]
    assert len(sizes) == 9 * 3 * 2
    assert 0 < min(sizes) <= max(sizes) <= 0.06
    assert f"{min(sizes):.1%} to {max(sizes):.1%}" in by_default.findings[0]


def test_each_fault_is_seen_by_the_test_that_is_made_for_it(by_default):
    tests = by_default.summary["validation"][1000]
    rates = {
        test: {name: shares["rate"] for name, shares in by_losses["t5"].items()}
        for test, by_losses in tests.items()
    }
    assert rates["berkowitz"]["low"] > 0.95 > 0.2 > rates["exceedance_residuals"]["low"]
    for fault in ("short_tail", "normal_shape"):
        assert rates["exceedance_residuals"][fault] > 0.8 > 0.25 > rates["berkowitz"][fault]


def test_each_question_sees_its_fault(by_default):
    year, four = (by_default.summary["validation"][days] for days in (250, 1000))
    assert (
        min(each["rate"] for name, each in four["shortfall_bet"]["t5"].items() if name != "right")
        >= 0.6
    )
    assert year["distribution"]["t5"]["normal_shape"]["rate"] >= 0.8
    assert four["distribution"]["t5"]["low"]["rate"] > 0.95
    assert by_default.summary["historical"][1000]["clustering"]["garch"]["rate"] >= 0.45


def test_historical_simulation_of_independent_losses_keeps_the_size(by_default):
    for tests in by_default.summary["historical"].values():
        for name in ("shortfall_bet", "clustering", "distribution"):
            found = tests[name]["independent"]
            assert found["rate"] <= 0.05 + 3 * found["rate_se"], name


def test_the_power_is_that_of_the_audits_own_verdicts(by_default):
    tail, rules = StudentT(5), Rules(confidence=0.975)
    losses = np.random.default_rng(0).standard_t(5, (300, 250)) * 0.6**0.5
    var, shortfall = (np.full(250, 0.85 * at(0.025)) for at in (tail.isf, tail.expected_shortfall))
    series = {
        str(path): Reported(
            loss=loss, var=var, shortfall=shortfall, pit=1 - tail.sf(loss / 0.85), rules=rules
        )
        for path, loss in enumerate(losses)
    }
    audited = Battery(significance=0.05, draws=1999).run(series, dict.fromkeys(series, Normal()))
    for test, by_losses in by_default.summary["validation"][250].items():
        share = np.mean([tests[test]["verdict"] == "rejected" for tests in audited.values()])
        assert by_losses["t5"]["low"]["rate"] == pytest.approx(share, abs=0.1), test


def test_the_study_is_held_to_the_simulations_paths_and_ignores_threads():
    one, two = (study(most=20, days=[60], threads=threads).summary for threads in (1, 2))
    assert one == two
    assert one["validation"][60]["spectral"]["t3"]["right"]["paths"] == 20


def test_no_paths_leave_it_out_and_too_many_are_refused():
    assert study(paths=0) == ({}, {}, [])
    with pytest.raises(ValidationError, match="past the limit"):
        ValidationSection(paths=1_000_000)
