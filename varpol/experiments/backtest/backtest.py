"""Strategies side by side on a real series of prices (the thesis's section 6)."""

from varpol.command.context import Context
from varpol.command.result import Findings, Result
from varpol.command.tables import with_main
from varpol.disclosure.display import ledger_tables as tables
from varpol.disclosure.display.p_value_tables import FORECAST, forecast_sentence, p_value_tables
from varpol.disclosure.display.savings import bootstrap_note, state_savings
from varpol.disclosure.display.strategies import gap_tables, leads, strategies_table
from varpol.disclosure.paths.forecasting import fits_table
from varpol.disclosure.paths.loss_path import tables_among
from varpol.disclosure.scoring.backtest import (
    Backtest,
    explained_on,
    prepare_backtest,
)
from varpol.disclosure.scoring.backtest import BacktestConfig as Config
from varpol.disclosure.scoring.resampling import BLOCK_DAYS, ResamplingSection, bootstrapped

__all__ = ["Config", "prepare", "run"]


def prepare(config: Config, context: Context) -> Backtest:
    """Read the prices, and settle the days."""
    return prepare_backtest(config, config.rules.build(), context)


def run(backtest: Backtest, context: Context) -> Result:
    """Keep each strategy's ledger on the same losses, and compare them."""
    path, limit = backtest.path(context), backtest.config.backtest.limit
    strategies = backtest.setup.strategies(context, limit)
    ledgers = {name: path.ledger(strategy) for name, strategy in strategies.items()}
    summaries, method = bootstrapped(
        path, ledgers, ResamplingSection(), BLOCK_DAYS, context, shortest_block=BLOCK_DAYS // 2
    )
    summary = backtest.describe(path) | method
    summary |= explained_on(path, summaries, backtest.setup, limit, context)
    reported = {name: ledger.fraction * path.var for name, ledger in ledgers.items()}
    found_tables = {
        **p_value_tables(
            losses=path.losses,
            reported=reported | {FORECAST: path.var},
            rules=path.rules,
            calendar=path.calendar,
            context=context,
            optimal=tables_among(strategies).get("optimal"),
            tail=backtest.setup.programme.losses,
        ),
        "charge": tables.charge_table(ledgers),
        **tables.count_tables(path, ledgers),
        "strategies": strategies_table("Means over all days", summaries),
        **gap_tables(summary),
        "daily": tables.daily_table(path, ledgers),
        "yearly": tables.yearly_table(path, ledgers),
        **fits_table(path.fits),
    }
    of_forecast = forecast_sentence(summary["forecast"], summaries["truthful"]["exceptions"])
    return Result(
        title=f"Backtest on {backtest.sample}",
        summary=summary,
        tables=with_main(found_tables, "strategies"),
        findings=Findings(
            [*state_savings(summary), leads(summary), of_forecast],
            [bootstrap_note(summary), _extent(backtest), backtest.sample.reading],
        ),
        config=backtest.config,
    )


def _extent(backtest: Backtest) -> str:
    sample, year_days = backtest.sample, backtest.setup.rules.year_days
    left = sample.days % year_days
    partial = (
        f", the last year with only {left:,} of its {year_days:,}"
        if left and backtest.config.reviews == "rows"
        else ""
    )
    forecast = backtest.config.forecast
    maker = "" if forecast.is_given else f" VaR is by {forecast.model}."
    return f"Days evaluated: {sample.days:,}{partial}.{maker}"
