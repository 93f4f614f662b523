"""The config of `solve-investment`, and what its method does not cover."""

from typing import Annotated, Literal, Self

from pydantic import Field, PlainSerializer, model_validator

from varpol.config.base import Listed, Section
from varpol.disclosure.sections.rules import RulesConfig, RulesSection
from varpol.experiments.investment.model.bank import AssetMarket, InvestingBank

MOST_BANKS = 25
MOST_ROWS = 2000
LEAST_RISK_WEIGHT = 1e-6

_COVERED_RULES = ("preset", "multipliers", "year_days", "horizon_days")
_PAPERS_LEVERAGES = (0.04742587, 0.5, 0.95257413)
"""Deposits of 1 beside a capital of e³, 1 and e⁻³, which the paper prints as .05, .50 and .95."""

_Some = Field(min_length=1, max_length=25)
_OneOrTwo = Field(min_length=1, max_length=2)
_OneStaysBare = PlainSerializer(lambda values: values[0] if len(values) == 1 else list(values))

Aversion = Annotated[float, Field(ge=0.01, le=0.999)]
Fine = Annotated[float, Field(ge=0, le=100)]
Count = Annotated[int, Field(ge=0)]
Multiplier = Annotated[float, Field(ge=0.01, le=1e6)]
Leverage = Annotated[float, Field(ge=0.001, le=0.999)]
Premium = Annotated[float, Field(ge=0.001, le=1)]
Volatility = Annotated[float, Field(ge=0.01, le=2)]


class MarketSection(Section):
    """The risky assets: one, or two."""

    premia: Annotated[tuple[Premium, ...], Listed, _OneOrTwo] = AssetMarket.premia
    """Each asset's yearly risk premium."""
    volatilities: Annotated[tuple[Volatility, ...], Listed, _OneOrTwo] = AssetMarket.volatilities
    """Each asset's yearly volatility."""
    correlation: float = Field(default=AssetMarket.correlation, ge=-0.99, le=0.99)
    """The correlation of two assets' returns."""

    @model_validator(mode="after")
    def _is_covered(self) -> Self:
        premia, volatilities = self.premia, self.volatilities
        if len(premia) != len(volatilities):
            raise ValueError("premia and volatilities must list the same number of assets")
        if len(premia) == 2 and not (premia[0] > premia[1] and volatilities[0] >= volatilities[1]):
            raise ValueError("the first asset must pay more than the second, and be no safer")
        market = self.build()
        if market.efficient.min() < 0:
            raise ValueError(
                "the bank would sell an asset short, which the method does not cover; "
                "lower the correlation, or bring the assets' Sharpe ratios closer"
            )
        if not 0.01 <= (sharpe := round(market.sharpe_ratio(1), 4)) <= 2:
            raise ValueError(f"the Sharpe ratio is {sharpe:g}; keep it from 0.01 to 2")
        return self

    def build(self) -> AssetMarket:
        """The market that these keys describe."""
        return AssetMarket(**self.model_dump())


class InvestmentSection(Section):
    """The bank, and the terms that it faces. Each risk aversion is solved with each fine."""

    approach: Literal["internal-models", "pre-commitment", "unconstrained"] = "internal-models"
    """How the bank's capital is regulated."""
    risk_aversion: Annotated[tuple[Aversion, ...], Listed, _Some, _OneStaysBare] = (0.25,)
    """The bank's relative risk aversion, below 1, or a list of them."""
    risk_weight: float = Field(default=0.08, ge=0, le=10)
    """The capital needed for each unit held, beside what the report ties up."""
    fine: Annotated[tuple[Fine, ...], Listed, _Some, _OneStaysBare] = (0.01,)
    """The share of a loss beyond the report that the bank pays again, or a list of them."""
    payoff: Literal["envelope", "jump"] = "envelope"
    """Whether a period's payoff is replaced by its concave envelope, as in the paper, or keeps its
    jump."""
    market: MarketSection = MarketSection()
    resolution: int = Field(default=40, ge=8, le=80)
    """The nodes of the solver's grid to one standard deviation."""

    @model_validator(mode="after")
    def _is_usable(self) -> Self:
        if 0 < self.risk_weight < LEAST_RISK_WEIGHT:
            raise ValueError(f"risk_weight must be 0, or at least {LEAST_RISK_WEIGHT:f}")
        if len(self.risk_aversion) * len(self.fine) > MOST_BANKS:
            raise ValueError(f"more than the limit of {MOST_BANKS} pairs of risk_aversion and fine")
        return self

    def banks(self) -> list[InvestingBank]:
        """One bank for each pair of a risk aversion and a fine."""
        return [
            InvestingBank(
                risk_aversion=aversion,
                risk_weight=self.risk_weight,
                fine=fine,
                market=self.market.build(),
                envelope=self.payoff == "envelope",
            )
            for aversion in dict.fromkeys(self.risk_aversion)
            for fine in dict.fromkeys(self.fine)
        ]


class StatesSection(Section):
    """The states of the first year that get a row. Null takes the paper's, under any rules."""

    days: Annotated[tuple[Count, ...], Listed, _Some] | None = None
    """The days of the year, counted from 0; null is the first and the last."""
    exceptions: Annotated[tuple[Count, ...], Listed, _Some] | None = None
    """The counts of exceptions; null is none, the first that raises the multiplier, and the most
    allowed."""
    multipliers: Annotated[tuple[Multiplier, ...], Listed, _Some] | None = None
    """The multipliers in force; null is the lowest and the highest."""
    leverages: Annotated[tuple[Leverage, ...], Listed, _Some] = _PAPERS_LEVERAGES
    """The ratios of deposits to assets."""


class InvestmentConfig(RulesConfig):
    """The config of `solve-investment`."""

    investment: InvestmentSection = InvestmentSection()
    states: StatesSection = StatesSection()

    @model_validator(mode="after")
    def _is_covered(self) -> Self:
        rules, usual = self.rules, RulesSection()
        for key, value in rules:
            if key not in _COVERED_RULES and value != getattr(usual, key):
                raise ValueError(
                    f"rules.{key}: this model does not cover {value}. Start from the preset "
                    "thesis, and change only multipliers, year_days and horizon_days"
                )
        if list(rules.multipliers) != sorted(rules.multipliers):
            raise ValueError("rules.multipliers must not fall as exceptions rise")
        if max(self.days) >= rules.year_days:
            raise ValueError(f"states.days count from 0, so must be below {rules.year_days}")
        states = len(self.days) * len(self.exceptions) * len(self.multipliers)
        if len(self.investment.banks()) * states * len(self.states.leverages) > MOST_ROWS:
            raise ValueError(f"states: more than the limit of {MOST_ROWS:,} rows; list fewer")
        return self

    @property
    def days(self) -> list[int]:
        """The days of the year to tabulate, from 0: by default the first and the last."""
        return sorted(set(self.states.days or (0, self.rules.year_days - 1)))

    @property
    def exceptions(self) -> list[int]:
        """By default: none, the first count that raises the multiplier, and the last listed."""
        schedule = self.rules.multipliers
        last = len(schedule) - 1
        raised = min(schedule.count(schedule[0]), last)
        return sorted(set(self.states.exceptions or (0, raised, last)))

    @property
    def multipliers(self) -> list[float]:
        """The multipliers to tabulate: by default the lowest and the highest."""
        schedule = self.rules.multipliers
        return sorted(set(self.states.multipliers or (schedule[0], schedule[-1])))
