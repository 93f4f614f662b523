"""A hierarchy of books, and the page that a committee reads."""

import re

import numpy as np
import pytest

from tests.oracles.audit_files import DAYS, findings, pnl_with
from varpol.experiments.audit.report import chart
from varpol.experiments.audit.report.news import decisions
from varpol.validation.filing import sources

BOOKS = {
    ("Rates", "Curve"): 12,
    ("Rates", "Options"): 1,
    ("Rates", ""): 6,
    ("FX", "Options"): 2,
    ("FX", "Total"): 3,
    ("Credit", "Bonds"): 0,
    ("Equities", "Equities"): 0,
    ("Equities", "Cash"): 0,
    ("", "Bank"): 7,
}


@pytest.fixture
def bank(audit):
    def invoke(*settings, books=BOOKS, more=None, **flags):
        division, desk = (np.repeat(each, 300) for each in zip(*books, strict=True))
        pnl = np.concatenate([pnl_with(range(60, 60 + 10 * n, 10), 300) for n in books.values()])
        pnl += np.repeat(np.arange(len(books)), 300) / 100
        columns = {"Division": division, "Desk": desk, "VaR99": np.full(pnl.size, 2), "P&L": pnl}
        settings = "audit.parent=Division", "tests.draws=0", *settings
        return audit(
            columns | (more or {}), *settings, dates=np.tile(DAYS[:300], len(books)), **flags
        )

    return invoke


def test_a_parents_own_rows_and_namesakes_are_told_apart(bank):
    done = bank()
    assert [
        (name, desk["parent"], desk["level"], desk["exceptions"])
        for name, desk in done.summary["desks"].items()
    ] == [
        ("Bank", None, "bank", 7),
        ("Rates", None, "division", 6),
        ("Curve", "Rates", "desk", 12),
        ("Options (Rates)", "Rates", "desk", 1),
        ("FX", None, "division", 3),
        ("Options (FX)", "FX", "desk", 2),
        ("Equities", None, "division", 0),
        ("Cash", "Equities", "desk", 0),
        ("Bonds", "Credit", "desk", 0),
    ]
    assert findings(done).startswith("'Bank' is yellow")
    assert "Of 5 desks, 1 is red and 4 are green." in findings(done)
    assert (done.summary["bank"], done.summary["worst_desk"]) == ("Bank", "Curve")


def test_the_sole_book_at_the_top_is_the_bank_and_only_desks_take_the_desk_test(bank):
    books = {("", "Markets"): 5, ("Markets", "Rates"): 6, ("Rates", "Curve"): 13}
    desks = bank("rules.preset=frtb", books=books).summary["desks"]
    assert {
        name: (desk["status"], desk["multiplier"], bool(desk["desk_test"]))
        for name, desk in desks.items()
    } == {
        "Markets": ("yellow", 1.7, False),
        "Rates": ("yellow", None, False),
        "Curve": ("red", None, True),
    }


def test_a_desk_that_moves_stays_one_and_a_circle_is_refused(audit, file, refusal):
    columns = {"Up": ["A"] * 100 + ["B"] * 150, "Desk": ["C"] * 250, "VaR99": [2] * 250}
    desks = audit(columns | {"P&L": pnl_with([5, 200])}, "audit.parent=Up").summary["desks"]
    assert {name: (desk["parent"], desk["exceptions"]) for name, desk in desks.items()} == {
        "C": ("B", 2)
    }
    circle = columns | {"Desk": ["B"] * 100 + ["A"] * 150, "P&L": pnl_with([])}
    assert "above each other" in refusal(
        "audit", "--data", file(circle), "--set", "audit.parent=Up"
    )


@pytest.mark.parametrize("wanted", ["[Bank, Curve]", "Bank,Curve"])
def test_data_column_takes_a_list(bank, wanted):
    assert list(bank(f"data.column={wanted}").summary["desks"]) == ["Bank", "Curve"]


@pytest.mark.parametrize("is_wide", [False, True])
def test_too_many_series_are_refused_before_any_column_is_matched(file, refusal, is_wide):
    count = sources.MOST_SERIES + 1
    columns = {"Desk": [f"D{n}" for n in range(count)], "VaR99": [2] * count, "P&L": [1] * count}
    if is_wide:
        columns = {f"D{n} {what}": [1, 2] for n in range(count) for what in ("VaR", "P&L")}
    path = file(columns, DAYS if is_wide else DAYS[:1].repeat(count))
    assert "5,001 series are past the limit of 5,000" in refusal("audit", "--data", path)


def test_the_page_is_in_the_readers_order_and_has_every_book(bank):
    reasons = {"Reason": np.where(np.arange(300 * len(BOOKS)) == 60, "<b>A fat finger</b>", "")}
    settings = "audit.currency=<i>EUR", f"audit.waived={DAYS[70]}", "audit.scale=1"
    bank()
    done = bank(*settings, "since=latest", more=reasons, flags=())
    page = (done.run_dir / "report.html").read_text()
    marks = ["<h2>Bank</h2>", "Charge", "<svg", "What changed", "needs a decision", "The books"]
    marks += ['id="book-0"', "Appendix", "How the file was read", "The method", "SHA-256"]
    assert sorted(marks, key=page.index) == marks
    links = re.findall(r'href="#(.*?)"', page)
    assert links == re.findall(r'<section class="book" id="(.*?)"', page)
    assert len(links) == page.count("<svg") - 1 == len(BOOKS)
    assert "&lt;i&gt;EUR 22.14" in page
    assert ("&lt;b&gt;A fat finger" in page, "11 without a reason" in page) == (True, True)
    assert not re.search(r"<[bi]>|https?:|What the verdict saw|Distribution right|ES high", page)


def test_a_chart_keeps_every_exception_and_labels_one_that_is_off_its_scale():
    loss, var = np.tile([0.5, -0.5], 1000), np.full(2000, 2.0)
    loss[[7, 1500]], var[100:110] = (3, 52), np.nan
    days = {"date": DAYS[:2000], "loss": loss, "var": var, "exception": loss > var}
    drawn = chart.chart_of(days | {"missing": np.isnan(var)}, str(DAYS[1750]), "{:g}".format)
    (_, small, unlabelled), (x, large, label) = drawn["exceptions"]
    assert (unlabelled, label, large) == ("", "-52", chart.HEIGHT)
    assert drawn["zero"] < float(re.match(r"M\S+ ([\d.]+)", drawn["line"])[1]) < small < large
    assert x == pytest.approx(0.75 * chart.WIDTH, abs=0.5)
    assert (drawn["bars"].count("M"), drawn["line"].count("M")) == (chart.WIDTH, 2)
    assert "nan" not in drawn["line"] + drawn["bars"]


def test_a_yellow_book_needs_a_decision_even_if_each_exception_has_a_reason(audit):
    pnl = pnl_with([60, 100, 140, 180, 220], 300)
    columns = {"VaR": np.full(300, 2.0), "P&L": pnl, "Reason": np.where(pnl < -2, "Rates", "")}
    found = list(decisions(audit(columns, "tests.draws=0").summary))
    assert found[0] == "Settle whether the model or chance made these yellow: 'VaR'."
