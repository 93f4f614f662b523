import numpy as np
import pytest
from arch.bootstrap import MCS

from varpol.core.losses import Normal
from varpol.risk.backtests.ranking import confidence_set, joint_losses, quantile_losses, ranks

LOSS = np.random.default_rng(0).normal(size=1000)
VAR = float(Normal().isf(0.025))


def losses_of(*factors, loss=LOSS):
    return np.array([quantile_losses(loss, factor * VAR, 0.025) for factor in factors])


def kept_of(*factors, unit=1):
    return confidence_set(unit * LOSS, unit * VAR * np.outer(factors, LOSS**0), 0.025, 0.05, 0)


def test_an_exception_costs_far_more_than_a_margin():
    found = quantile_losses(np.array([5.0, 2.0, -1.0]), np.full(3, 2.0), 0.01)
    assert found == pytest.approx([2.97, 0, 0.03])


def test_the_sample_quantile_ranks_first_and_equals_share_a_place():
    best = np.quantile(LOSS, 0.975) / VAR
    assert ranks(losses_of(2, best, 0.8, best, best + 0.1)).tolist() == [5, 1, 4, 1, 3]


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_the_set_is_archs_in_any_unit(unit):
    losses = losses_of(2, 1, 0.5, 0.97)
    theirs = MCS(losses.T, 0.05, seed=0)
    theirs.compute()
    assert np.flatnonzero(kept_of(2, 1, 0.5, 0.97, unit=unit)).tolist() == [1, 3]
    assert theirs.included == [1, 3]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("factors", "kept"),
    [
        ((1, 1), [True, True]),
        ((1, 1 + 1e-15, 1 + 1e-9), [True, True, True]),
        ((1, 3, 1, 3), [True, False, True, False]),
        ((4, 5), [True, False]),  # never exceeded, so their losses differ by a constant
    ],
)
def test_copies_and_near_copies_are_judged_alike(factors, kept):
    assert kept_of(*factors).tolist() == kept


def test_many_models_are_compared_too():
    kept = kept_of(*np.linspace(1, 3, 40))
    assert kept[0]
    assert not kept[20:].any()


def test_the_true_var_is_seldom_called_worse_after_a_lucky_year():
    """Resampling alone rules it out in 13% of years, against a VaR that is 5% too low."""
    rng, var = np.random.default_rng(1), np.outer([1, 0.95], np.full(250, Normal().isf(0.01)))
    kept = [confidence_set(rng.normal(size=250), var, 0.01, 0.05, seed)[0] for seed in range(100)]
    assert sum(kept) >= 95


def test_the_joint_loss_is_least_for_the_true_pair_in_any_unit():
    loss, shortfall = (
        Normal().isf((np.arange(40_000) + 0.5) / 40_000),
        Normal().expected_shortfall(0.025),
    )
    pairs = [(1, 1), (1, 3), (1, 1.05), (1, 0.95), (0.95, 1), (1.05, 1), (1.05, 1.05)]
    for unit in 1e-6, 1, 1e6:
        losses = np.array(
            [
                joint_losses(unit * loss, unit * a * VAR, unit * b * shortfall, 0.025)
                for a, b in pairs
            ]
        )
        assert ranks(losses)[:2].tolist() == [1, 7]
        assert losses[0].mean() == pytest.approx(np.log(unit * shortfall), abs=1e-3)
