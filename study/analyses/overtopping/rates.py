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
_COMMONEST, _RAREST = 0.99, 1e-12
_WIND_LEVELS = 2000
_PLAIN_CHUNK = 50_000


@dataclass(frozen=True, eq=False)
class Crest:
    """What a pool must reach. `logs` is the logarithm of the chance that wind lifts it from `levels` to the crest.
    `tables_end` is the level from which the storage curve or the rating is extrapolated."""

    level: float
    tables_end: float
    wind: WindModel | None
    levels: Floats
    logs: Floats

    @classmethod
    def of(cls, dam: Dam, wind: WindModel | None, lowest: float) -> "Crest":
        assert dam.crest_level is not None and dam.storage_curve and dam.spillway_rating
        levels = np.linspace(lowest, dam.crest_level - 1e-7, _WIND_LEVELS)
        chance = wind.exceedance(levels, dam.crest_level - levels) if wind else np.zeros(len(levels))
        end = min(dam.storage_curve.values[-1, 0], dam.spillway_rating.values[-1, 0])
        with np.errstate(divide="ignore"):
            return cls(dam.crest_level, end, wind, levels, np.maximum(np.log(chance), -1000.0))

    def chance(self, peak: Floats) -> Floats:
        return np.where(peak >= self.level, 1.0, np.exp(np.interp(peak, self.levels, self.logs)))


def typed_rates(season: Season, levels: Floats) -> pd.DataFrame:
    rate = np.interp(levels, *season.rates.values.T) if season.rates else season.rate
    return _table(levels, rate, *[np.nan] * 4, 0)


def stratified_rates(
    floods: Floods, crest: Crest, levels: Floats, count: int, random: Random, run: Run
) -> pd.DataFrame:
    """Two floods in each bin of size for each shape, the same at every level. The wind is integrated, not drawn."""
    bins = Bins.gumbel(max(count // (2 * len(floods.shapes)), 2), _COMMONEST, _RAREST)
    strata = np.outer(floods.weights, bins.probability).ravel()
    sample = Sample(strata, np.full(len(strata), 2))
    shape, place = np.divmod(sample.stratum, len(bins.probability))
    size = np.maximum(flood_size(floods.season, bins.aep(place, random("size", np.arange(len(place))))), 0.0)
    rows = run.map("Routing floods", _rate_at, _Stratified(floods, crest, bins, sample, size, shape), levels.tolist())
    return _table(levels, *np.transpose(rows), len(size))


class _Stratified(NamedTuple):
    floods: Floods
    crest: Crest
    bins: Bins
    sample: Sample
    size: Floats
    shape: Ints


def _rate_at(drawn: _Stratified, limit: float) -> list[float]:
    floods, crest, bins, sample, size, shape = drawn
    peak = floods.peak_levels(size, shape, limit)
    found = sample.mean(crest.chance(peak))
    rate = min(float(found.probability), 1.0)
    # A rate that only the last bin could hold has no sampling variance to speak of, and that bin bounds it.
    ends = found.interval() if rate > _RAREST else (0.0, rate + bins.probability[-1])
    passed = (np.sum(sample.weight[each]) for each in (peak >= crest.level, peak > crest.tables_end))
    return [rate, *map(float, ends), *passed]


def plain_rates(floods: Floods, crest: Crest, levels: Floats, count: int, random: Random, run: Run) -> pd.DataFrame:
    """The paper's way: draw flood and wind, and count."""
    chunks = [range(first, min(first + _PLAIN_CHUNK, count)) for first in range(0, count, _PLAIN_CHUNK)]
    rate, *passed = np.sum(run.map("Routing floods", _hits, (floods, crest, levels, random), chunks), axis=0).T / count
    return _table(levels, rate, *Estimate(rate, rate * (1 - rate) / count, count).interval(), *passed, count)


def _hits(shared: tuple[Floods, Crest, Floats, Random], chunk: range) -> Floats:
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
    return partial(_stream, seed, dam, season)


def _stream(seed: int, dam: str, season: str, name: str, places: Ints) -> Floats:
    return uniforms(seed, ("overtopping", dam, season, name), places)


def _table(*columns: object) -> pd.DataFrame:
    names = "limit_level_m", "probability", "lower", "upper", "flood_alone", "beyond_tables", "floods"
    return pd.DataFrame(dict(zip(names, columns, strict=True)))
