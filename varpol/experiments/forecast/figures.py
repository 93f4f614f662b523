"""The P&L under each model's VaR."""

from collections.abc import Iterator

from matplotlib.ticker import FuncFormatter

from varpol.command.result import Result
from varpol.command.style import Plot, label_dates, line, panels, percent
from varpol.command.tables import columns_by
from varpol.data.wording import harmless, rounded
from varpol.validation.filing.forecasts import REPORTED

_MOST_DRAWN = 8


def draw(result: Result) -> Iterator[Plot]:
    """Yield the figure of this command's result."""
    by_model, models = columns_by(result.tables["forecasts"], "model"), result.summary["models"]
    names = [name for place, name in enumerate(models) if place < _MOST_DRAWN or name == REPORTED]
    figure, rows = panels(
        len(names), height=1 + 1.6 * len(names), sharex=True, sharey=True, squeeze=False
    )
    for name, axes in zip(names, rows[:, 0], strict=True):
        dates, pnl, var = (by_model[name][key] for key in ("date", "pnl", "var_99"))
        exceeded, found = -pnl > var, models[name]
        axes.plot(dates, pnl, color="#b4b4b4", linewidth=0.5, label="P&L")
        axes.plot(dates, -var, color="black", linewidth=0.8, label="99% VaR, as a loss")
        axes.plot(dates[exceeded], pnl[exceeded], "x", color=line(1)["color"], label="exception")
        counts = f"{found['exceptions']:,} exceptions, {found['expected_exceptions']:,.1f} expected"
        axes.set_title(f"{harmless(name)}: {counts}", loc="left")
        axes.set_ylabel("P&L")
        if result.summary["amounts"] == "shares":
            percent(axes)
        else:
            axes.yaxis.set_major_formatter(FuncFormatter(lambda amount, _: rounded(amount)))
    figure.legend(*rows[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    label_dates(rows[-1, 0])
    yield Plot(
        "forecasts", "Each day's P&L against each model's VaR, the best model first.", figure
    )
