"""The probability that flood, set-up and run-up reach the crest, in one season at each of its limit levels."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from damrisk.core.arrays import Floats, Ints
from damrisk.core.estimates import Estimate, Sample
from damrisk.core.sampling import Bins, choose, uniforms
from damrisk.study.analyses.overtopping.floods import Floods, flood_size
from damrisk.study.base.running import Run
from damrisk.study.dam.wind.setup_and_runup import WindModel
from damrisk.study.model.analyses.overtopping import Season
from damrisk.study.model.dam import Dam

Random = Callable[[str, Ints], Floats]
"""A function that returns the uniform numbers at these places in the stream with this name."""
_COMMONEST, _RAREST = 0.99, 1e-12
_WIND_LEVELS = 2000
_PLAIN_CHUNK = 50_000


@dataclass(frozen=True, eq=False)
class Crest:
    """A dam's crest, and the chance that wind carries a lower pool over it.

    `level` is the crest level in m, and `tables_end` is the level from which the storage curve or the rating is
    extrapolated. `logs` is the natural logarithm of the chance that set-up and run-up reach the crest from each of the
    pool `levels`.
    """

    level: float
    tables_end: float
    wind: WindModel | None
    levels: Floats
    logs: Floats

    @classmethod
    def of(cls, dam: Dam, wind: WindModel | None, lowest: float) -> "Crest":
        """Tabulate the effect of the wind, if there is one, for pool levels from `lowest`, in m, up to the crest."""
        assert dam.crest_level is not None and dam.storage_curve and dam.spillway_rating
        levels = np.linspace(lowest, dam.crest_level - 1e-7, _WIND_LEVELS)
        chance = wind.exceedance(levels, dam.crest_level - levels) if wind else np.zeros(len(levels))
        end = min(dam.storage_curve.values[-1, 0], dam.spillway_rating.values[-1, 0])
        with np.errstate(divide="ignore"):
            return cls(dam.crest_level, end, wind, levels, np.maximum(np.log(chance), -1000.0))

    def chance(self, peak: Floats) -> Floats:
        """Return the probability of overtopping for each still-water `peak` level, in m."""
        return np.where(peak >= self.level, 1.0, np.exp(np.interp(peak, self.levels, self.logs)))


def typed_rates(season: Season, levels: Floats) -> pd.DataFrame:
    """Return the table of rates at these limit `levels`, in m, for a season whose rates are typed in."""
    rate = np.interp(levels, *season.rates.values.T) if season.rates else season.rate
    lower = upper = flood_alone = beyond_tables = np.nan
    return _table(levels, rate, lower, upper, flood_alone, beyond_tables, 0)


def stratified_rates(
    floods: Floods, crest: Crest, levels: Floats, count: int, random: Random, run: Run
) -> pd.DataFrame:
    """Return the table of rates at these limit `levels`, in m, from about `count` floods stratified by size.

    Each bin of size has two floods of each shape, and every level gets the same floods. The wind is integrated, not
    drawn.
    """
    bins = Bins.gumbel(max(count // (2 * len(floods.shapes)), 2), _COMMONEST, _RAREST)
    strata = np.outer(floods.weights, bins.probability).ravel()
    sample = Sample(strata, np.full(len(strata), 2))
    shape, place = np.divmod(sample.stratum, len(bins.probability))
    size = np.maximum(flood_size(floods.season, bins.aep(place, random("size", np.arange(len(place))))), 0.0)
    rows = run.map("Routing floods", _rate_at, _Stratified(floods, crest, bins, sample, size, shape), levels.tolist())
    return _table(levels, *np.transpose(rows), len(size))


class _Stratified(NamedTuple):
    """The floods that every limit level shares: each one's `size` in m³/s, and the index of its `shape`."""

    floods: Floods
    crest: Crest
    bins: Bins
    sample: Sample
    size: Floats
    shape: Ints


def _rate_at(drawn: _Stratified, limit: float) -> list[float]:
    """Return the columns `probability` to `beyond_tables` of the table of rates, for one `limit` level in m."""
    floods, crest, bins, sample, size, shape = drawn
    peak = floods.peak_levels(size, shape, limit)
    found = sample.mean(crest.chance(peak))
    rate = min(float(found.probability), 1.0)
    # A rate this small lies within the last bin, so its sampling variance means little. The bin bounds it instead.
    ends = found.interval() if rate > _RAREST else (0.0, rate + bins.probability[-1])
    passed = (np.sum(sample.weight[each]) for each in (peak >= crest.level, peak > crest.tables_end))
    return [rate, *map(float, ends), *passed]


def plain_rates(floods: Floods, crest: Crest, levels: Floats, count: int, random: Random, run: Run) -> pd.DataFrame:
    """Return the table of rates at these limit `levels`, in m, from `count` floods, as Mo and others (2018) do.

    Flood and wind are both drawn at random, and the overtoppings are counted.
    """
    chunks = [range(first, min(first + _PLAIN_CHUNK, count)) for first in range(0, count, _PLAIN_CHUNK)]
    hits = np.sum(run.map("Routing floods", _hits, (floods, crest, levels, random), chunks), axis=0)
    rate, flood_alone, beyond_tables = hits.T / count
    lower, upper = Estimate(rate, rate * (1 - rate) / count, count).interval()
    return _table(levels, rate, lower, upper, flood_alone, beyond_tables, count)


def _hits(shared: tuple[Floods, Crest, Floats, Random], chunk: range) -> Floats:
    """Count the floods (levels, 3) that overtop with wind, that overtop without it, and that pass the tables' end."""
    (floods, crest, levels, random), places = shared, np.arange(chunk.start, chunk.stop)
    u = {name: random(name, places) for name in ("size", "shape", "direction", "speed")}
    size, shape = np.maximum(flood_size(floods.season, u["size"]), 0.0), choose(floods.weights, u["shape"])
    blowing, counts = crest.wind.draw(u["direction"], u["speed"]) if crest.wind else None, []
    for limit in levels:
        peak = floods.peak_levels(size, shape, limit)
        rise = crest.wind.rise(*blowing, peak) if crest.wind and blowing else 0.0
        counts.append(np.sum([peak + rise >= crest.level, peak >= crest.level, peak > crest.tables_end], axis=1))
    return np.array(counts, np.float64)


def streams(seed: int, dam: str, season: str) -> Random:
    """Return the random streams of one season at one dam."""
    return partial(_stream, seed, dam, season)


def _stream(seed: int, dam: str, season: str, name: str, places: Ints) -> Floats:
    return uniforms(seed, ("overtopping", dam, season, name), places)


def _table(*columns: object) -> pd.DataFrame:
    """Return a table of rates, which has a row for each limit level.

    `probability` is that of overtopping in the season, and `lower` and `upper` bound its 90 % interval. `flood_alone`
    is the same without wind, `beyond_tables` is the probability of passing the end of the storage curve or rating, and
    `floods` is the number routed.
    """
    names = "limit_level_m", "probability", "lower", "upper", "flood_alone", "beyond_tables", "floods"
    return pd.DataFrame(dict(zip(names, columns, strict=True)))
