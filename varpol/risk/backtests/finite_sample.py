"""P-values that hold in a sample of any size (Dufour 2006).

A sample's *score* is higher the more it speaks against the null hypothesis. Scores of rare events
often tie: 8% of truthful years have no exception at all. Counting ties in full makes a test reject
less often than it claims. Counting a uniform random share of them makes its size exact.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from varpol.core.numerics.arrays import Bools, Floats, Ints
from varpol.core.numerics.jit import kernel
from varpol.risk.backtests.coverage import likelihood
from varpol.risk.parallel import ParallelMap, serial_map, split

TIE = 1e-9
"""Scores closer than this differ by rounding only."""
VALUES_PER_CHUNK = 500_000
"""A chunk of so many simulated values stays in a processor's cache."""
_MOST_DRAWS_PER_CHUNK = 1000
"""Short samples still come in small chunks, since each draw is held against many samples."""

Part = TypeVar("Part")
ChunkDraw = Callable[[range, np.random.Generator], Part]


@dataclass(frozen=True)
class PValues:
    """One test's results, each [sample]. NaN where a sample cannot support the test."""

    statistic: Floats
    p_value: Floats
    """Asymptotic; for the strategic tests, the bound that holds when they are watched daily."""
    finite_p_value: Floats
    """With ties broken at random, so that the size is exact."""
    conservative_p_value: Floats
    """With ties counted in full. Verdicts go by it."""

    @classmethod
    def untested(cls, samples: int) -> Self:
        """Results for so many samples that are all NaN, until `put` fills them in."""
        return cls(*np.full((4, samples), np.nan))

    def put(self, samples: Ints | slice, results: ArrayLike) -> None:
        """Record the `results` [field, sample] of these samples, in the order of the fields."""
        for field, values in zip(vars(self).values(), np.asarray(results), strict=True):
            field[samples] = values


@dataclass(frozen=True, kw_only=True)
class Sampler:
    """Simulates samples in chunks. The results depend on `seed`, and not on threads."""

    draws: int
    seed: tuple[int, ...]
    shuffles: int | None = None
    """The draws for each count of exceptions, in a test of timing. By default as many."""
    parallel_map: ParallelMap = serial_map

    def in_chunks(self, draw: ChunkDraw[Part], chunks: list[range], stream: int) -> Iterable[Part]:
        """What `draw` returns for each chunk, from random numbers of the chunk's own."""

        def run(seed: tuple[int, ...], chunk: range) -> Part:
            return draw(chunk, np.random.default_rng([*seed, stream, chunk.start]))

        return self.parallel_map(run, self.seed, chunks)

    def of_size(self, draw: ChunkDraw[Part], size: int) -> Iterable[Part]:
        """`in_chunks`, for `draws` samples of so many values."""
        at_once = min(max(1, VALUES_PER_CHUNK // size), _MOST_DRAWS_PER_CHUNK)
        return self.in_chunks(draw, split(self.draws, at_once), stream=size)


def by_size(samples: Sequence[Floats], fewest: int) -> Iterator[tuple[Ints, Floats]]:
    """For each size from `fewest` up: which samples have it, and their values [sample, value]."""
    sizes = np.array([sample.size for sample in samples], int)
    for size in np.unique(sizes[sizes >= fewest]):
        which = np.flatnonzero(sizes == size)
        yield which, np.array([samples[each] for each in which.tolist()])


@dataclass(frozen=True)
class NullDistribution:
    """The distribution of a score under the null, among the samples that have one (not NaN)."""

    scores: Floats
    """Ascending."""
    from_here: Floats
    """The weight of each score and all after it, and a last entry of zero."""
    own_weight: float
    """A sample that is ranked among simulated ones counts as one of them."""

    @classmethod
    def exact(cls, scores: Floats, weights: Floats) -> Self:
        """The distribution that gives each of `scores` its weight."""
        order = np.argsort(scores)[: np.count_nonzero(~np.isnan(scores))]
        from_here = np.append(np.cumsum(weights[order][::-1])[::-1], 0.0)
        return cls(scores[order], from_here, own_weight=0.0)

    @classmethod
    def simulated(cls, scores: Floats) -> Self:
        """The distribution of a sample of simulated scores."""
        ascending = np.sort(scores[~np.isnan(scores)])
        return cls(ascending, np.arange(ascending.size, -1.0, -1), own_weight=1.0)

    def p_value(self, score: Floats, share_of_ties: Floats | float = 1.0) -> Floats:
        """The chance of a higher score, plus this share of the chance of an equal one."""
        above = self.from_here[np.searchsorted(self.scores, score + TIE, side="right")]
        at_least = self.from_here[np.searchsorted(self.scores, score - TIE)] + self.own_weight
        weight = above + share_of_ties * (at_least - above)
        return np.where(np.isnan(score), np.nan, weight / (self.from_here[0] + self.own_weight))


def binomial_chances(days: int, rate: float) -> Floats:
    """The chance of each count of exceptions, from 0 to `days`."""
    count = np.arange(days + 1)
    ways = -np.log(days + 1) - special.betaln(count + 1, days - count + 1)
    return np.asarray(np.exp(ways + likelihood(count, days, rate)))


def scatter(counts: Ints, days: int, rng: np.random.Generator) -> Bools:
    """[sample, day]: each sample's count of exceptions, on days chosen at random."""
    exceptions = np.zeros((counts.size, days), bool)
    _choose_days(counts, rng.random(counts.sum()), exceptions)
    return exceptions


@kernel(allocates=False)
def _choose_days(counts: Ints, uniforms: Floats, exceptions: Bools) -> None:
    """Floyd's algorithm, which needs one random number for each day chosen."""
    days, used = exceptions.shape[1], 0
    for sample in range(counts.size):
        for last in range(days - counts[sample], days):
            day = int(uniforms[used] * (last + 1))
            exceptions[sample, last if exceptions[sample, day] else day] = True
            used += 1
