"""From the config to the banks and series that the designs are made for and tested on."""

import math
from dataclasses import dataclass, replace

from varpol.command.context import Context
from varpol.core.losses import LossDistribution
from varpol.core.numerics.arrays import Floats
from varpol.disclosure.paths.assets import chosen_assets
from varpol.disclosure.paths.many_series import PlannedSeries, plan_series
from varpol.disclosure.scoring.simulation import Simulation, prepare_simulation
from varpol.disclosure.sections.model import LossesSection, ModelSection, VolatilitySection
from varpol.disclosure.solving.losses import build_losses
from varpol.disclosure.solving.setup import DEFAULT_VOLATILITY_STATES, check_solvable
from varpol.disclosure.solving.variants import variant
from varpol.errors import InputError
from varpol.experiments.incentives.banks import ModelBank
from varpol.experiments.incentives.config import Config, losses_of, name_of
from varpol.experiments.incentives.exposure import with_tier_per_count
from varpol.experiments.incentives.schedules import EqualCharge

_FEWEST_YEARS = 10


@dataclass(frozen=True, kw_only=True)
class DesignStudy:
    """A checked study of designs. Nothing has been solved or forecast yet."""

    config: Config
    simulation: Simulation
    """The config's own bank under the present rules."""
    banks: dict[str, ModelBank]
    """Every model bank by its name, the config's own first."""
    bold_banks: dict[str, ModelBank]
    """The bold form of each of them that stands for a tail."""
    fitted_to: list[str]
    """The names of those that the fitted schedule must deter."""
    aware: ModelBank
    """The bank that watches volatility. It is tried on the real series only."""
    series: list[PlannedSeries]
    """Empty if the real series are left out."""

    @property
    def model_name(self) -> str:
        """The name of the config's own bank."""
        return next(iter(self.banks))

    @property
    def bold_bank(self) -> ModelBank:
        """The bold form of the config's own bank."""
        return self.bold_banks[self.model_name]


def prepare(config: Config, context: Context) -> DesignStudy:
    """Check that every design can be solved and evaluated exactly, and set up the banks."""
    _refuse_inexact(config)
    section, model = config.design, config.model
    if config.simulation.years < _FEWEST_YEARS:
        context.warn(
            "The last year's exceptions are never paid for, so over few simulation.years every "
            "design seems to reward shading. The default is 30."
        )
    plain = {
        "model.losses": LossesSection().plain(),
        "model.volatility": VolatilitySection().plain(),
    }
    normal = prepare_simulation(variant(config, plain), context, repeats=0)
    rules = normal.setup.rules
    largest = replace(normal.setup.programme, rules=with_tier_per_count(rules))
    check_solvable(largest)
    chain = model.volatility.build(DEFAULT_VOLATILITY_STATES)
    if section.real_series:
        check_solvable(replace(largest, volatility=chain))

    fitted_to = [model.losses, *map(losses_of, section.tails)]
    tails = {name_of(each): each for each in (*fitted_to, *map(losses_of, section.test_tails))}
    series, returns = _read_series(config, "empirical" in tails, context)
    simulations = {
        name: _with_losses(
            normal,
            build_losses(losses, config, rules, context, returns),
            _penalty(config, losses, context),
        )
        for name, losses in tails.items()
    }
    simulation = simulations[name_of(model.losses)]
    banks = {name: _bank_of(each) for name, each in simulations.items()}
    # With a low estimate the honest bank is often at the limit. A forced report there would
    # inflate its charge, and with it every gain, so these banks have only their bold form.
    banks |= {
        f"estimate × {level:g}": _bank_of(simulation.at_level(level)).bold(section.penalty)
        for level in section.test_levels
    }
    own = banks[name_of(model.losses)]
    _check_floor(section.floor, own)
    return DesignStudy(
        config=config,
        simulation=simulation,
        banks=banks,
        bold_banks={name: banks[name].bold(section.penalty) for name in tails},
        fitted_to=list(dict.fromkeys(map(name_of, fitted_to))),
        aware=replace(own, programme=replace(own.programme, volatility=chain)),
        series=series,
    )


def _refuse_inexact(config: Config) -> None:
    model, simulation = config.model, config.simulation
    inexact = "has too many states to search over exactly. Set it to"
    obstacles = {
        f"rules.review: daily {inexact} quarterly.": config.rules.review == "daily",
        f"model.average: exact {inexact} ignored.": model.average == "exact",
        f"simulation.process: garch {inexact} constant.": simulation.process == "garch",
        "model.rules: the bank here knows each design that it faces. Leave this key out.": (
            model.rules is not None
        ),
        "simulation.losses: give the tail as model.losses, or in design.test_tails.": (
            simulation.losses is not None
        ),
        "rules.multipliers: a schedule needs at least two entries to have a slope.": (
            len(config.rules.multipliers) < 2
        ),
        "design.opponents: they are tried on the real series. Set design.real_series to true.": (
            bool(config.design.opponents) and not config.design.real_series
        ),
        "model.actions: the bank must be free to report both below and above 1.": (
            not model.actions.min < 1 < model.actions.max
        ),
    }
    for message, present in obstacles.items():
        if present:
            raise InputError(message)


def _read_series(
    config: Config, empirical: bool, context: Context
) -> tuple[list[PlannedSeries], Floats | None]:
    """The series to test on, and the returns of the first of them, each if it is needed."""
    data, series = config.data, list[PlannedSeries]()
    if not (config.design.real_series or empirical):
        return series, None
    assets = chosen_assets(data, context)
    if config.design.real_series:
        series, _ = plan_series(assets, data, config.forecast, config.rules.build(), context)
        assets = assets.select([series[0].name], "data.assets")
    return series, data.returns_within(assets.split()[0])


def _penalty(config: Config, losses: LossesSection, context: Context) -> float:
    """With a fat tail the thesis's penalty pins the report at its bound, under any design."""
    model, economic = config.model, config.design.penalty
    if losses.kind == "normal":
        return model.penalty
    if losses != model.losses:
        return economic
    if model.penalty != ModelSection().penalty:
        return model.penalty
    context.warn(
        f"With a fat tail the default model.penalty swamps every design, so {economic:g} is used. "
        "Set it in other commands to get the same gains."
    )
    return economic


def _with_losses(simulation: Simulation, losses: LossDistribution, penalty: float) -> Simulation:
    setup, scenario = simulation.setup, simulation.scenario
    return replace(
        simulation,
        setup=replace(setup, programme=replace(setup.programme, losses=losses, penalty=penalty)),
        scenario=replace(scenario, market=replace(scenario.market, losses=losses)),
    )


def _bank_of(simulation: Simulation) -> ModelBank:
    setup = simulation.setup
    limit = setup.config.simulation.limit
    return ModelBank(programme=setup.programme, scenario=simulation.scenario, limit=limit)


def _check_floor(floor: float | None, bank: ModelBank) -> None:
    if floor is not None and floor > (flat := EqualCharge.for_bank(bank).flat) * (1 + 1e-12):
        raise InputError(
            f"design.floor: no schedule from {floor:g} up can match today's honest charge, whose "
            f"mean multiplier is {math.floor(flat * 1e4) / 1e4:g}. Lower the floor."
        )
