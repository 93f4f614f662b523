"""A small command line of each command, with the files that they read.

Like the recorders beside it, this sees varpol only from outside, so it runs against any release.
A recorded case is never changed: add another.
"""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
from typer.testing import CliRunner

from varpol.cli.app import app
from varpol.config.loading import shipped_configs

COARSE = "model.actions.step=0.05"
FEW = f"{COARSE} simulation.paths=40 simulation.years=2"
PRICES = f"{COARSE} data.path=prices.csv forecast.window=300"
WALK = (
    "data.path=shares.csv data.index=IDX portfolio.train_days=300 portfolio.hold_days=150 "
    "portfolio.draws=100 forecast.window=100 rules.average_days=10 rules.review=yearly "
    "threshold.restarts=1 threshold.steps=100 pbil.population=20 pbil.rate=0.05 "
    "genetic.generations=1 portfolio.objectives=cvar-5 portfolio.scenarios=historical,dcc "
    f"constraints.max_weight=0.6 {COARSE}"
)
ONE_STATE = "investment.resolution=8 states.days=0 states.exceptions=0 states.multipliers=3"
AUDIT = f"{COARSE} tests.draws=19"
POWER = "tests.draws=39 simulation.paths=20 power.verdict_paths=3 model.actions.step=0.01"
SHARES = f"{COARSE} data.path=shares.csv forecast.window=100"

# Each case is a command and its settings. Together they reach every optional key and table.
EXPERIMENTS = {
    "solve": f"solve {COARSE}",
    "solve quarterly": f"solve {COARSE} rules.preset=frtb rules.year_days=20",
    "solve exact average": f"solve {COARSE} model.average=exact model.average_grid=3",
    "simulate": (
        f"simulate {FEW} rules.fine=1 strategies=optimal,constant,dyles model.rules.fine=0 "
        "simulation.losses.kind=normal"
    ),
    "sweep-volatility": f"sweep-volatility {FEW} sweep.step=0.3",
    "evaluate": f"evaluate {FEW} simulation.charge=daily rules.fine=1",
    "study-rules": f"study-rules {FEW} study.presets=thesis study.df=5 study.empirical=false",
    "study-caution": f"study-caution {FEW} study.levels=1 sweep.step=0.3",
    "study-fine": f"study-fine {FEW} study.presets=thesis",
    "backtest": f"backtest {PRICES} rules.fine=1 rules.shortfall=0.975 forecast.model=gjr-t",
    "backtest-sp500": f"backtest-sp500 {COARSE} data.start=2014-01-02",
    "compare": f"compare {PRICES} compare.start_days=2 compare.resamples=100 grid.start.step=1",
    "dyles-calibrate": "dyles-calibrate models=ewma,garch holdout.end=2008-06-30",
    "audit": f"audit {AUDIT} data.path=desks.csv rules.preset=thesis",
    "audit of many exceptions": f"audit {AUDIT} data.path=desks.csv audit.scale=0.1",
    "audit of a backtest": f"audit {AUDIT} data.start=2014-01-02",
    "audit-power": f"audit-power {AUDIT} simulation.paths=20 power.days=60",
    "optimize-portfolio": f"optimize-portfolio {WALK} portfolio.coverage=[false,true]",
    "hedge-portfolio": f"hedge-portfolio {WALK}",
    "solve-investment": f"solve-investment {ONE_STATE}",
    "solve-investment without rules": "solve-investment investment.approach=unconstrained",
    "simulate-desk": "simulate-desk desk.histories=2",
    "reproduce": "reproduce papers=thesis simulation.paths=1000",
    # These came with 611f8b6.
    "solve with volatility": f"solve {COARSE} model.volatility.states=3",
    "simulate garch": f"simulate {FEW} simulation.process=garch strategies=volatility-aware",
    "backtest without a fit": f"backtest {PRICES} rules.preset=frtb reviews=calendar",
    "dyles-calibrate without a fit": "dyles-calibrate models=ewma holdout.end=2008-06-30",
    "study-assets": (
        f"study-assets {COARSE} data.path=shares.csv forecast.window=250 study.start_days=2 "
        "study.resamples=100 study.block_months=3 model.volatility.states=3"
    ),
    "design-rules": (
        f"design-rules {COARSE} rules.preset=thesis simulation.years=3 design.tails=normal "
        "design.test_tails=4 design.test_levels=0.9 data.path=shares.csv data.assets=A "
        "forecast.window=250 model.volatility.states=3"
    ),
    "audit by default": f"audit {AUDIT} data.path=desks.csv fail_on=red",
    "audit of the example": "audit tests.draws=19 rules.preset=basel-1996 data.path=example.csv",
    "audit under frtb": f"audit {AUDIT} rules.preset=frtb data.path=example.csv",
    "audit with remarks": (
        f"audit {AUDIT} data.path=desks.csv audit.scale=0.6 audit.waived=2018-03-05 "
        "audit.add_on={amount:_0.25,_desk:_FX,_start:_2018-06-01} audit.calendar=desk "
        "rules.preset=basel-2.5 rules.review=yearly"
    ),
    "optimize-portfolio on history": f"optimize-portfolio {WALK} portfolio.scenarios=historical",
    "hedge-portfolio on history": (
        f"hedge-portfolio {WALK} portfolio.scenarios=historical put.volatility=0.2"
    ),
    # These came with 1a9b6d8.
    "audit-power with verdicts": (
        f"audit-power {POWER} rules.preset=basel-1996 power.days=500,750 power.every_bank=true "
        "power.exposure_error=0.02 validation.days=120"
    ),
    "audit-power on real windows": (
        f"audit-power {POWER} rules.preset=frtb power.days=400 power.returns=real "
        "power.earlier_exceptions=true strategies=optimal,volatility-aware "
        "model.volatility.states=3 validation.paths=0"
    ),
    "audit-power under a yearly review": f"audit-power {POWER} power.days=500 validation.paths=0",
    "audit with PIT values": "audit tests.draws=99 data.path=example-full.csv",
    "audit with an exposure": "audit tests.draws=19 data.path=exposed.csv",
    "study-assets grid": (
        f"study-assets {SHARES} study.start_days=2 study.resamples=100 study.block_months=3 "
        "study.presets=thesis,frtb study.forecasters=ewma,historical strategies=optimal,dyles "
        "rules.fine=2"
    ),
    "design-rules with a fine": (
        f"design-rules {SHARES} rules.year_days=60 rules.average_days=12 rules.confidence=0.98 "
        "rules.multipliers=[3,3,3,3.5,3.8,4] rules.fine=1 simulation.years=10 design.tails=normal "
        "design.test_tails=4 design.test_levels=0.9 data.assets=A,B model.volatility.states=3"
    ),
}


def invoke(*arguments):
    done = CliRunner().invoke(app, [str(each) for each in arguments], catch_exceptions=False)
    assert done.stdout, done.stderr
    return done.stdout


def write_inputs():
    rng = np.random.default_rng(0)
    dates = np.busday_offset("2018-01-01", np.arange(1000))
    moves = 0.01 * (rng.standard_t(6, (dates.size, 4)) + rng.standard_t(6, (dates.size, 1)))
    closes = (100 * np.cumprod(1 + moves, axis=0)).round(4)
    pnl = (1000 * moves[:300]).round(2)
    files = {
        "prices.csv": ["date,close", *zip(dates, closes[:, 0], strict=True)],
        "shares.csv": ["date,A,B,C,IDX", *zip(dates, *closes.T, strict=True)],
        "desks.csv": ["date,desk,VaR,ES,P&L,hypothetical"]
        + [
            (date, desk, 40, 50, *pnl[day, 2 * place :][:2])
            for day, date in enumerate(dates[:300])
            for place, desk in enumerate(["Rates", "FX"])
        ],
    }
    for name, (header, *rows) in files.items():
        Path(name).write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    grid = {"command": "simulate", "grid": {"simulation.paths": [3]}}
    Path("grid.yaml").write_text(json.dumps(grid))
    if example := shipped_configs().get("audit-example"):
        shutil.copy(example.with_suffix(".csv"), "example.csv")
        write_exposed(rng)
    if example := shipped_configs().get("audit-example-full"):
        shutil.copy(example.with_suffix(".csv"), "example-full.csv")


def write_exposed(rng):
    """The example's strategic desk, on a position so wild that it hides the policy."""
    lines = ["Date,VaR 99%,P&L,Exposure"]
    with Path("example.csv").open() as example:
        for row in csv.DictReader(example):
            if row["Desk"] == "FX" and row["VaR 99%"] and row["APL"]:
                size = int(rng.integers(1, 10))
                var, pnl = size * int(row["VaR 99%"]), size * int(row["APL"])
                lines.append(f"{row['Date']},{var},{pnl},{size}")
    Path("exposed.csv").write_text("\n".join(lines))


def printed(case):
    """Run a case in the working directory, and return what it prints with --json."""
    write_inputs()
    if case == "batch":
        return json.loads(invoke("batch", "grid.yaml", "--no-report", "--json"))
    command, *settings = EXPERIMENTS[case].split()
    # Inside a setting, a space is written as an underscore after a colon or a comma.
    settings = [each.replace(":_", ": ").replace(",_", ", ") for each in settings]
    flags = [part for setting in settings for part in ("--set", setting)]
    return json.loads(invoke(command, *flags, "--no-report", "--json"))


def other_commands():
    """What each command that is no experiment prints with --json."""
    found = {}
    for case in ("solve", "solve quarterly", "solve exact average"):
        printed(case)
        found[f"lookup after {case}"] = invoke("lookup", "--days-left", 1, "--json")
    lines = [
        "check-data prices.csv",
        "batch grid.yaml --dry-run",
        "runs list",
        "runs show latest",
        "runs diff latest latest",
        "runs export latest",
        "runs rerun latest --no-report",
    ]
    found |= {line: invoke(*line.split(), "--json") for line in lines}
    return {line: json.loads(output) for line, output in found.items()}
