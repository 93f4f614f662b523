"""What each bank saves, against how often an audit flags it."""

import numpy as np
import pytest

import varpol
from varpol.core.rules import PRESETS
from varpol.core.simulation.draws import GarchProcess
from varpol.core.strategy import constant, truthful
from varpol.disclosure.paths.markets import GarchMarket

RULES, PATHS = PRESETS["basel-1996"], 12
KEYS = {
    "rules.preset": "basel-1996",
    "strategies": ["truthful", "dyles"],
    "power": {"days": [750], "df": 1e6, "mimic": True, "exposure_error": 0.0},
    "simulation": {"paths": PATHS, "garch": {"alpha": 0, "beta": 0, "decay": 0.995}},
    "tests.draws": 19,
    "validation.paths": 0,
}


@pytest.fixture(scope="module")
def result():
    return varpol.run("audit-power", overrides=KEYS)


def test_a_saving_and_its_flags_are_those_of_the_ledger_and_of_an_audit(result):
    savings, flags = [], []
    for seed in range(PATHS):
        market = GarchMarket(1000, GarchProcess(alpha=0, beta=0, decay=0.995), 1e6, (0, seed))
        path = market.paths(["ewma"], RULES)["ewma"]
        honest, shaded = (
            path.ledger(each.reporting_at_limit(3, RULES))
            for each in (truthful(RULES), constant(0.9, RULES))
        )
        savings.append(1 - shaded.charge[250:].sum() / honest.charge[250:].sum())
        columns = {"VaR 99%": (shaded.fraction * path.var)[250:], "P&L": -path.losses[250:]}
        (desk,) = varpol.audit(data=columns, overrides={"tests.draws": 0}).summary["desks"].values()
        flags.append([not desk["questions"]["var"]["passed"], desk["zone"] != "green"])
    (row,) = [each for each in result.tables["caught"].to_pylist() if each["bank"] == "constant-90"]
    assert row["saving"] == pytest.approx(np.mean(savings))
    assert row["saving_se"] == pytest.approx(np.std(savings, ddof=1) / PATHS**0.5)
    assert [row["level"], row["zone"]] == pytest.approx(np.mean(flags, axis=0))
    assert row["any"] == pytest.approx(np.any(flags, axis=1).mean())


def test_a_bank_gets_no_credit_for_its_model(result):
    banks = result.summary["verdict"]["750"]["steady"]
    assert banks["optimal"]["own_saving"] == banks["optimal"]["saving"]
    assert abs(banks["historical"]["own_saving"]) < abs(banks["historical"]["saving"])


def test_the_table_has_the_strategies_and_the_headline_the_one_least_caught(result):
    rows = {each["bank"]: each for each in result.tables["caught"].to_pylist()}
    assert {"dyles", "smoothed", "constant-95", "prudent-at-limit"} <= rows.keys()
    assert not {"dresser", "mimic"} & rows.keys()
    saving = [e for e in rows.values() if e["saving"] > max(0.01, 2 * e["saving_se"])]
    least = min(saving, key=lambda each: each["any"])
    assert (
        f"'{least['bank']}' is caught least. It saves {least['saving']:.1%}"
        in result.findings.headline[-1]
    )
    assert len(result.figures()["caught"].axes[0].containers) == len(rows)


def test_only_an_exposure_column_tells_the_policy_from_positions_that_copy_it(result):
    mimic = result.summary["verdict"]["750"]["steady"]["mimic"]
    assert (mimic["honest"], mimic["rate"] > 0.9, mimic["rate_with_exposure"]) == (True, True, 0)
    assert "whose positions copy the policy" in " ".join(result.findings)
