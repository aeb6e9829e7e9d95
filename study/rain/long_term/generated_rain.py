"""The long-term simulation's rain: generated days, and how each is spread over its steps."""

from dataclasses import dataclass

import numpy as np

from damrisk.core.arrays import Floats, Ints
from damrisk.core.curves import resample_depths
from damrisk.core.rain_generator import MONTH_OF_DAY, RainGenerator, near_rank, wet_days_by_month
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.rain.long_term.daily_rain import DailyRain, daily_rain


@dataclass(frozen=True, eq=False)
class GeneratedRain:
    """`depth` is (days, basins) in mm and `mean` that of the watersheds. Each day falls, on every basin alike, in
    the shares of its row `profile` of `profiles` (rows, steps in a day). After the last day comes the first."""

    generator: RainGenerator
    depth: Floats
    mean: Floats
    profile: Ints
    profiles: Floats
    timed_by: str | None
    """The record that the profiles are from."""

    @classmethod
    def of(cls, snapshot: Snapshot) -> "GeneratedRain":
        settings, step = snapshot.settings.long_term, snapshot.settings.hydrology.step
        assert settings.record
        record, random = daily_rain(snapshot, settings.record), np.random.default_rng(settings.seed)
        generator = RainGenerator.fit(record.depth, record.month, record.weights, settings.wet_day)
        depth = generator.generate(settings.years, random, settings.tail_shape)
        mean = np.einsum("db,b->d", depth, record.weights)
        timed_by = settings.hourly_record or (settings.record if record.within.shape[1] > 1 else None)
        if timed_by:
            profile, profiles = _recorded(daily_rain(snapshot, timed_by), settings.wet_day, mean, random)
        else:
            profiles = _bursts(settings.wet_hours)
            profile = random.integers(len(profiles), size=len(mean))
        on_steps = resample_depths(profiles.T, np.linspace(0, 24, profiles.shape[1] + 1), step).T
        return cls(generator, depth, mean, profile, np.ascontiguousarray(on_steps), timed_by)

    def days(self, first: Ints, count: int) -> tuple[Floats, Floats]:
        """From each lane's first day: depths (basins, days, 1, lanes), and shares (days, steps in a day, lanes)."""
        days = (first + np.arange(count)[:, None]) % len(self.mean)
        shares = np.ascontiguousarray(self.profiles[self.profile[days]].transpose(0, 2, 1))
        return np.ascontiguousarray(self.depth[days].transpose(2, 0, 1)[:, :, None], np.float64), shares


def _recorded(record: DailyRain, wet_day: float, mean: Floats, random: np.random.Generator) -> tuple[Ints, Floats]:
    """Each day takes the profile of a recorded day of its month and a like depth."""
    wet, month = record.mean >= wet_day, np.resize(MONTH_OF_DAY, len(mean))
    profile, place = np.zeros(len(mean), np.int64), wet.cumsum() - 1
    for number, each in enumerate(wet_days_by_month(record.mean, record.month, wet)):
        days = np.flatnonzero((month == number) & (mean > 0))
        profile[days] = place[each.rows[near_rank(np.searchsorted(each.depth, mean[days]), len(each.rows), random)]]
    return profile, record.within[wet] / record.mean[wet, None]


def _bursts(hours: float) -> Floats:
    """A symmetric triangle from each whole hour that keeps it within the day, in quarter hours."""
    passed = np.clip((np.linspace(0, 24, 97) - np.arange(int(24 - hours) + 1)[:, None]) / hours, 0, 1)
    return np.diff(np.where(passed < 0.5, 2 * passed**2, 1 - 2 * (1 - passed) ** 2))
