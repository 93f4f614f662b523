"""Write the two examples in configs/: two years of an invented bank, in thousands.

Rates reports an honest EWMA, Equities one that is too low and misses a risk, and FX follows the
optimal policy for basel-1996. Equities has holidays of its own. The bank is their sum.

audit-example-full.csv has the same bank's VaR and actual P&L, with the ES and PIT values of the
normal distribution behind each VaR. Rates also tries two rival models there.
"""

import csv
from pathlib import Path

import numpy as np
from scipy import special

from varpol.command.context import Context
from varpol.core.ledger import run_ledger
from varpol.core.losses import Normal
from varpol.disclosure.sections.reviews import review_calendar
from varpol.disclosure.solving.config import ReportingConfig
from varpol.disclosure.solving.setup import prepare_setup

FILE = Path(__file__).parents[1] / "configs" / "audit-example.csv"
FULL_FILE = FILE.with_name("audit-example-full.csv")
SPAN = np.arange("2023-01-02", "2025-01-16", dtype="M8[D]")
DATES = SPAN[np.is_busday(SPAN, holidays=["2023-12-25", "2024-01-01", "2024-12-25", "2025-01-01"])]
EQUITIES_HOLIDAYS = np.array(["2023-05-03", "2024-05-03"], "M8[D]")
REASONS = ("Market move", "Volatility was underestimated", "Correlations broke down")
Z99, Z975 = special.ndtri([0.99, 0.975])
ES975 = Normal().expected_shortfall(0.025)
RIVALS_OF_RATES = {
    # It was set on the first day, with a wide margin, and never moves.
    "Rates fixed": lambda pnl, volatility: np.full(pnl.size, 1.6 * volatility[0]),
    # It has the same margin as the model in use, but forgets twice as quickly.
    "Rates fast": lambda pnl, volatility: 1.05 * ewma(pnl, volatility[0], decay=0.88),
}


def market(rng, size):
    """A desk's hypothetical P&L from a GARCH(1,1), and its EWMA volatility."""
    pnl, volatility = np.empty((2, DATES.size))
    variance = estimate = 1.0
    for day, shock in enumerate(rng.normal(size=DATES.size)):
        pnl[day], volatility[day] = shock * variance**0.5, estimate**0.5
        variance = 0.03 + 0.06 * pnl[day] ** 2 + 0.91 * variance
        estimate = 0.94 * estimate + 0.06 * pnl[day] ** 2
    return size * pnl, size * volatility


def ewma(pnl, first, decay):
    """Each day's volatility, from the days before it."""
    variance = [first**2]
    for move in pnl[:-1]:
        variance.append(decay * variance[-1] + (1 - decay) * move**2)
    return np.sqrt(variance)


def optimal_fractions(pnl, volatility):
    config, context = ReportingConfig(rules="basel-1996"), Context()
    rules = config.rules.build()
    return run_ledger(
        losses=-pnl,
        var=Z99 * volatility,
        strategy=prepare_setup(config, rules, context).policy(context).strategy(rules),
        rules=rules,
        calendar=review_calendar("calendar", rules, DATES),
    ).fraction


def main():
    rng, books = np.random.default_rng(1), {}
    for desk, size, share, unmodelled in (
        ("Rates", 400, 1.05, 0.1),
        ("FX", 250, None, 0.2),
        ("Equities", 300, 0.8, 0.8),
    ):
        hypothetical, volatility = market(rng, size)
        actual, theoretical = hypothetical + [[0.15], [unmodelled]] * rng.normal(
            scale=volatility, size=(2, DATES.size)
        )
        reported = volatility * (share or optimal_fractions(actual, volatility))
        books[desk] = np.array([reported, actual, hypothetical, theoretical, volatility])
    books["Equities"][:, np.isin(DATES, EQUITIES_HOLIDAYS)] = 0
    desks = np.array(list(books.values()))
    diversified = np.hypot.reduce(desks[:, -1])
    books = {"Bank": [diversified, *desks[:, 1:].sum(axis=0)], **books}
    write_example(books, rng)
    write_full_example(books)


def write_example(books, rng):
    with FILE.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["Date", "Desk", "VaR 99%", "VaR 97.5%", "APL", "HPL", "RTPL", "Reason"])
        for day, date in enumerate(DATES):
            for desk, (reported, *pnl, _) in books.items():
                figures = [Z99 * reported[day], Z975 * reported[day], *(each[day] for each in pnl)]
                figures = [round(each) for each in figures]
                reason = rng.choice(REASONS) if -min(figures[2:4]) > figures[0] else ""
                if reported[day]:
                    writer.writerow([date, desk, *figures, reason])


def write_full_example(books):
    models = {desk: (reported, actual) for desk, (reported, actual, *_) in books.items()}
    _, actual, *_, volatility = books["Rates"]
    models |= {name: (model(actual, volatility), actual) for name, model in RIVALS_OF_RATES.items()}
    with FULL_FILE.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["Date", "Desk", "VaR 99%", "VaR 97.5%", "ES 97.5%", "APL", "PIT"])
        for day, date in enumerate(DATES):
            for desk, (reported, actual) in models.items():
                if reported[day]:
                    risks = [round(each * reported[day]) for each in (Z99, Z975, ES975)]
                    pit = special.ndtr(-actual[day] / reported[day])
                    writer.writerow([date, desk, *risks, round(actual[day]), f"{pit:.6f}"])


if __name__ == "__main__":
    main()
