"""Which models are ranked against each other, and what an audit says of them."""

import json

import numpy as np
import pytest
from scipy import stats

from tests.oracles.audit_files import DAYS

LOSS = np.random.default_rng(0).normal(size=500)
VAR, VAR_975 = (stats.norm.ppf(level) * np.ones(500) for level in (0.99, 0.975))
ES = stats.norm.pdf(VAR_975) / 0.025


def only(values, days):
    return np.where(np.isin(np.arange(500), days), values, np.nan)


def said(done):
    return " ".join(json.loads((done.run_dir / "manifest.json").read_text())["findings"])


def keys(done, key):
    return {name: each[key] for name, each in done.summary["series"].items()}


@pytest.mark.parametrize(("days", "has_set"), [(60, False), (249, False), (250, True)])
def test_there_is_no_confidence_set_on_less_than_a_year(audit, days, has_set):
    done = audit({"Right VaR 99%": VAR[:days], "Low VaR 99%": 0.8 * VAR, "P&L": -LOSS})
    assert (keys(done, "in_confidence_set")["Right VaR 99%"], done.summary["rank"] > 0) == (
        has_set or None,
        True,
    )
    assert ("there is no confidence set" in said(done)) != has_set


def test_a_tripled_es_loses_the_joint_rank(bank):
    right = {"VaR 97.5%": VAR_975, "ES 97.5%": ES, "P&L": -LOSS}
    books = {
        "Right": right,
        "Triple": right | {"ES 97.5%": 3 * ES},
        "Zero": right | {"ES 97.5%": np.append(0 * ES[:400], ES[400:])},
    }
    done = bank(books)
    assert set(keys(done, "rank").values()) == {1}
    assert keys(done, "joint_rank")["Right"] == 1
    assert keys(done, "joint_rank")["Triple"] == 2
    assert "For VaR and ES together, first place goes to 'Right'." in said(done)
    assert "short position" not in done.stderr


def test_an_es_at_another_level_has_no_joint_rank(bank):
    one = {"VaR 99%": VAR, "ES 97.5%": ES, "P&L": -LOSS}
    assert keys(bank({"A": one, "B": one}), "joint_rank") == {"A": None, "B": None}


def test_short_lived_rivals_leave_the_others_their_ranks(audit):
    columns = {"Old VaR 99%": only(VAR, range(260)), "New VaR 99%": only(VAR, range(245, 500))}
    done = audit(columns | {"HS VaR 99%": 1.5 * VAR, "MC VaR 99%": VAR, "P&L": -LOSS})
    assert list(keys(done, "rank").values()) == [None, None, 2, 1]
    assert list(keys(done, "unranked").values()) == [
        "it has only 260 of the 500 days",
        "it has only 255 of the 500 days",
        None,
        None,
    ]
    assert "'New VaR 99%' has no rank, since it has only 255 of the 500 days." in said(done)


@pytest.mark.parametrize(("factor", "is_ranked"), [(1.001, True), (1.009, True), (1.02, False)])
def test_a_pnl_that_differs_a_little_is_the_same_books(bank, factor, is_ranked):
    books = {"Own": (VAR, -LOSS), "Other": (1.4 * VAR, -factor * LOSS)}
    done = bank({name: {"VaR 99%": var, "P&L": pnl} for name, (var, pnl) in books.items()})
    assert keys(done, "rank")["Other"] == (2 if is_ranked else None)
    assert ("all are ranked on that of 'Own'" in done.stderr) == is_ranked
    assert is_ranked or "same P&L" in keys(done, "unranked")["Other"]
    assert keys(done, "quantile_loss")["Own"] == pytest.approx(
        np.mean((LOSS - VAR) * (0.99 - (LOSS < VAR)))
    )


def test_books_are_counted_and_each_has_its_ranking(bank):
    models = {"VaR 99%": 0.7 * VAR, "Challenger VaR 99%": VAR}
    books = {name: models | {"P&L": -np.roll(LOSS, shift)} for shift, name in enumerate("ABC")}
    books["D"] = {"VaR 99%": 0.5 * VAR, "Challenger VaR 99%": 0.6 * VAR, "P&L": LOSS}
    done = bank(books)
    assert "Of 8 models for 4 books, " in said(done)
    for name in books:
        assert f"Of 2 rival forecasts, '{name}: Challenger VaR 99%' has the least" in said(done)
    assert "fails its tests: for 'D: Challenger VaR 99%', the VaR is too low." in said(done)
    assert len({desk["book"] for desk in done.summary["desks"].values()}) == 4


def test_a_desk_is_no_rival_of_the_book_above_it(audit):
    columns = {"Division": ["Markets"] * 1000, "Desk": np.repeat(["Rates", "Total"], 500)}
    columns |= {"VaR 99%": np.tile(VAR, 2), "P&L": np.tile(-LOSS, 2)}
    done = audit(columns, "audit.parent=Division", dates=np.tile(DAYS[:500], 2))
    assert set(keys(done, "rank").values()) == {None}
