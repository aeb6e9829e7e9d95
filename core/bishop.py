"""The simplified method of Bishop (1955) on slices of equal width, and the search for the critical circle.

Any consistent units serve. A trial is a circle given by three numbers: the x of its left and right ends on the ground,
and its bulge, from 0 for the chord to 1 for the deepest arc that neither overhangs nor passes the base. The search then
has simple lower and upper bounds on each of the three.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import minimum_filter

from damrisk.core.arrays import Floats
from damrisk.core.jit import inline, kernel

PIEZOMETRIC, SURFACE, GROUND = range(3)
"""Rows of `Section.lines`. The first soil's top is the ground, and the other soils' tops follow."""

# Rows of the workspace `w`, which has a column for each edge of a slice. `_HOLD` ends as each base's resistance.
_X, _ARC, _STRESS, _MOMENT, _COHESION, _FRICTION, _RU, _SIN, _COS, _HOLD, _LINES = range(11)
_BULGES = np.array([0.03, 0.12, 0.25, 0.4, 0.55, 0.7, 0.85, 1.0])


class Section(NamedTuple):
    """A slope's cross-section and its loads, as the kernels take them.

    `lines` (lines, points) are levels at each `x`: the piezometric line, the surface of standing water, then the soils'
    tops, none above the one before. `soils` has a row for each soil: cohesion, tan φ, unit weight and the pore-pressure
    ratio ru. No circle goes below the level `base`, and each must be deeper than `least_depth` somewhere.
    `water_weight` is the unit weight of water, and `seismic` the horizontal seismic coefficient. `direction` is -1 or 1
    to try only circles that slide left or right, and 0 to try both.
    """

    x: Floats
    lines: Floats
    soils: Floats
    base: float
    water_weight: float
    seismic: float
    least_depth: float
    direction: float
    slices: int


class Slip(NamedTuple):
    """A slip circle that meets the ground at x = `left` and `right`, with its `factor` of safety, F.

    A slice whose base is inclined at a has m_alpha = cos a + sin a tan φ / F. The method is doubtful where
    `least_m_alpha` is below 0.2.
    """

    factor: float
    centre_x: float
    centre_y: float
    radius: float
    left: float
    right: float
    least_m_alpha: float


@inline
def _workspace(s: Section) -> Floats:
    return np.zeros((_LINES + len(s.lines), s.slices + 1))


@inline
def _trace(s: Section, w: Floats, left: float, width: float) -> None:
    """Fill in the level of every line at each edge of a slice."""
    x, lines, first = s.x, s.lines, 0
    for k in range(len(x) - 1):
        end = s.slices + 1 if k == len(x) - 2 else min(int((x[k + 1] - left) / width + 1), s.slices + 1)
        if end > first:
            for line in range(len(lines)):
                gradient = (lines[line, k + 1] - lines[line, k]) / (x[k + 1] - x[k])
                level = lines[line, k] - gradient * x[k]
                for i in range(np.uint64(first), np.uint64(end)):  # unsigned, so that the loop vectorises
                    w[_LINES + line, i] = level + gradient * w[_X, i]
            first = end


@inline
def _weigh(s: Section, w: Floats, yc: float) -> None:
    """Fill in the soil's weight and its moment about the centre's level at each edge, and the strength of each base.

    Each soil adds its difference from the one above. A base that crosses the top of a soil takes its share of both
    soils, so the factor of safety changes smoothly as a circle moves.
    """
    soils = s.soils
    c, friction, weight, ru = soils[0, 0], soils[0, 1], soils[0, 2], soils[0, 3]
    for i in range(s.slices + 1):
        depth = w[_LINES + GROUND, i] - w[_ARC, i]
        w[_STRESS, i] = weight * depth
        w[_MOMENT, i] = weight * depth * (yc - w[_ARC, i] - depth / 2)
    for i in range(s.slices + 1):
        w[_COHESION, i], w[_FRICTION, i], w[_RU, i] = c, friction, ru
    for k in range(1, len(soils)):
        top, weight, ru = _LINES + GROUND + k, soils[k, 2] - soils[k - 1, 2], soils[k, 3] - soils[k - 1, 3]
        c, friction = soils[k, 0] - soils[k - 1, 0], soils[k, 1] - soils[k - 1, 1]
        for i in range(s.slices + 1):
            depth = max(w[top, i] - w[_ARC, i], 0.0)
            w[_STRESS, i] += weight * depth
            w[_MOMENT, i] += weight * depth * (yc - w[_ARC, i] - depth / 2)
        for i in range(s.slices):
            a, b = w[top, i] - w[_ARC, i], w[top, i + 1] - w[_ARC, i + 1]
            w[_HOLD, i] = (max(a, 0.0) + max(b, 0.0)) / (abs(a) + abs(b) + 1e-300)
        for i in range(s.slices):
            w[_COHESION, i] += c * w[_HOLD, i]
            w[_FRICTION, i] += friction * w[_HOLD, i]
            w[_RU, i] += ru * w[_HOLD, i]


@inline
def _load(s: Section, w: Floats, xc: float, yc: float, width: float) -> tuple[float, float]:
    """Fill in each base's angle and its resistance, c b + (W - u b) tan φ.

    Returns the clockwise moment of weight and standing water, and the moment of a seismic coefficient of 1.
    """
    turning = shaking = 0.0
    ground, surface, head, water = _LINES + GROUND, _LINES + SURFACE, _LINES + PIEZOMETRIC, s.water_weight
    for i in range(s.slices):
        rise = w[_ARC, i + 1] - w[_ARC, i]
        scale = 1 / math.sqrt(width * width + rise * rise)
        w[_SIN, i], w[_COS, i] = rise * scale, width * scale
    for i in range(s.slices):
        arm, top = w[_X, i] + width / 2 - xc, (w[ground, i] + w[ground, i + 1]) / 2
        stress = (w[_STRESS, i] + w[_STRESS, i + 1]) / 2
        standing = water * max((w[surface, i] + w[surface, i + 1]) / 2 - top, 0.0)
        pore = water * max(w[head, i] + w[head, i + 1] - w[_ARC, i] - w[_ARC, i + 1], 0.0) / 2
        by_ratio = w[_RU, i] * stress + standing
        pore = max(pore, by_ratio if w[_RU, i] > 1e-9 else 0.0)
        w[_HOLD, i] = width * (w[_COHESION, i] + max(stress + standing - pore, 0.0) * w[_FRICTION, i])
        turning += (stress + standing) * width * arm + standing * (w[ground, i + 1] - w[ground, i]) * (top - yc)
        shaking += w[_MOMENT, i] * width
    return turning, shaking


@inline
def _balance(w: Floats, slices: int, sign: float, driving: float) -> float:
    """Return the F at which Σ resistance / (F cos a + sin a tan φ) equals the driving force.

    Every denominator is kept positive. The sum's reciprocal is nearly straight in F, so Newton's method on it takes two
    or three steps.
    """
    pole = total = 0.0
    for i in range(slices):
        w[_SIN, i] *= sign * w[_FRICTION, i]
        total += w[_HOLD, i]
    if total <= 0:
        return 0.0
    for i in range(slices):
        if -w[_SIN, i] > pole * w[_COS, i]:
            pole = -w[_SIN, i] / w[_COS, i]
    factor = max(total / driving, 1.5 * pole)
    for _ in range(60):
        total = gradient = 0.0
        for i in range(slices):
            inverse = 1 / (factor * w[_COS, i] + w[_SIN, i])
            total += w[_HOLD, i] * inverse
            gradient += w[_HOLD, i] * inverse * inverse * w[_COS, i]
        step = max(total * (total - driving) / (driving * gradient), 0.9 * (pole - factor))
        factor += step
        if abs(step) < 1e-4 * (factor - pole):
            break
    return factor


@inline
def _factor(s: Section, w: Floats, xc: float, yc: float, radius: float, left: float, right: float) -> float:
    """Return a circle's factor of safety.

    It is infinite for an arc that leaves the ground, is too shallow, or does not slide the way that is asked.
    """
    width = (right - left) / s.slices
    for i in range(s.slices + 1):
        x = left + i * width
        w[_X, i], w[_ARC, i] = x, yc - math.sqrt(max(radius * radius - (x - xc) ** 2, 0.0))
    _trace(s, w, left, width)
    outside = deep = 0
    for i in range(s.slices + 1):
        depth = w[_LINES + GROUND, i] - w[_ARC, i]
        outside += depth < -1e-6 * radius
        deep += depth > s.least_depth
    if outside or not deep:
        return math.inf
    _weigh(s, w, yc)
    turning, shaking = _load(s, w, xc, yc, width)
    sign = 1.0 if turning > 0 else -1.0  # clockwise, the mass slides to the left
    driving = (abs(turning) + s.seismic * shaking) / radius
    if sign == s.direction or driving * radius <= 1e-9 * shaking:
        return math.inf
    return _balance(w, s.slices, sign, driving)


@inline
def _ground_at(s: Section, x: float) -> float:
    k = 0
    while k < len(s.x) - 2 and s.x[k + 1] < x:
        k += 1
    return float(
        s.lines[GROUND, k] + (s.lines[GROUND, k + 1] - s.lines[GROUND, k]) * (x - s.x[k]) / (s.x[k + 1] - s.x[k])
    )


@inline
def _circle(s: Section, left: float, right: float, bulge: float) -> tuple[float, float, float]:
    """Return the centre and radius of a trial. `t` is the tangent of a quarter of the angle that the arc subtends."""
    low, high = _ground_at(s, left), _ground_at(s, right)
    half = math.hypot(right - left, high - low) / 2
    cos, sin, room = (right - left) / 2 / half, (high - low) / 2 / half, (low + high) / 2 - s.base
    to_base = (room + math.sqrt(max(room**2 - (half * sin) ** 2, 0.0))) / (half * (1 + cos))
    t = max(bulge * min(cos / (1 + abs(sin)), to_base), 1e-9)
    offset = half * (1 - t * t) / (2 * t)
    return (left + right) / 2 - offset * sin, (low + high) / 2 + offset * cos, half * (1 + t * t) / (2 * t)


@kernel
def _try(s: Section, w: Floats, trial: Floats) -> float:
    """Move `trial` inside its bounds, and return its factor of safety."""
    left, right, bulge = max(trial[0], s.x[0]), min(trial[1], s.x[-1]), min(max(trial[2], 0.01), 1.0)
    trial[0], trial[1], trial[2] = left, right, bulge
    if right - left < 1e-3 * (s.x[-1] - s.x[0]):
        return math.inf
    xc, yc, radius = _circle(s, left, right, bulge)
    return _factor(s, w, xc, yc, radius, left, right) if radius < 1e4 * (right - left) else math.inf


@kernel
def _try_all(s: Section, trials: Floats) -> Floats:
    w, found = _workspace(s), np.empty(len(trials))
    for k in range(len(trials)):
        found[k] = _try(s, w, trials[k])
    return found


@kernel
def _descend(s: Section, w: Floats, trial: Floats, size: float, tolerance: float) -> float:
    """Move `trial` to the best circle that the simplex of Nelder and Mead (1965) finds, and return its factor."""
    p, f = np.empty((6, 3)), np.empty(6)  # four corners, then two candidates
    for k in range(4):
        for j in range(3):
            inward = (trial[1] - trial[0]) * (1 - 2 * j) if j < 2 else 1.0 if trial[2] < 0.7 else -1.0
            p[k, j] = trial[j] + size * inward * (k == j + 1)
        f[k] = _try(s, w, p[k])
    for _ in range(300):
        for k in (0, 1, 2, 0, 1, 0):
            if f[k + 1] < f[k]:
                f[k], f[k + 1] = f[k + 1], f[k]
                for j in range(3):
                    p[k, j], p[k + 1, j] = p[k + 1, j], p[k, j]
        if not f[3] - f[0] > tolerance * f[0]:
            break
        for k in range(4, 6):
            reach = 1.0 if k == 4 else 2.0 if f[4] < f[0] else 0.5 if f[4] < f[3] else -0.5
            for j in range(3):
                p[k, j] = (1 + reach) * (p[0, j] + p[1, j] + p[2, j]) / 3 - reach * p[3, j]
            f[k] = math.inf if k == 5 and f[0] <= f[4] < f[2] else _try(s, w, p[k])
        best = 4 if f[4] <= f[5] else 5
        if f[best] < f[3]:
            f[3] = f[best]
            for j in range(3):
                p[3, j] = p[best, j]
            continue
        for k in range(1, 4):
            for j in range(3):
                p[k, j] = (p[0, j] + p[k, j]) / 2
            f[k] = _try(s, w, p[k])
    for j in range(3):
        trial[j] = p[0, j]
    return float(f[0])


@kernel
def factors(s: Section, circles: Floats) -> Floats:
    """Return the factor of safety of each of `circles`, which are rows of centre x, centre y and radius.

    A circle slides between its outermost crossings of the ground. One that is no valid slip has an infinite factor.
    """
    w, found = _workspace(s), np.empty(len(circles))
    for n in range(len(circles)):
        xc, yc, radius = circles[n, 0], circles[n, 1], circles[n, 2]
        left, right = math.inf, -math.inf
        for k in range(len(s.x) - 1):
            x, y = s.x[k] - xc, s.lines[GROUND, k] - yc
            dx, dy = s.x[k + 1] - s.x[k], s.lines[GROUND, k + 1] - s.lines[GROUND, k]
            a, b = dx * dx + dy * dy, x * dx + y * dy
            square = b * b - a * (x * x + y * y - radius * radius)
            for side in range(-1, 2 if square >= 0 else -1, 2):
                t = (side * math.sqrt(square) - b) / a
                if -1e-9 <= t <= 1 + 1e-9 and y + t * dy <= 1e-9 * radius:
                    left, right = min(left, s.x[k] + t * dx), max(right, s.x[k] + t * dx)
        too_deep = left < xc < right and yc - radius < s.base - 1e-9 * radius
        found[n] = math.inf if right <= left or too_deep else _factor(s, w, xc, yc, radius, left, right)
    return found


@kernel
def _resampled(s: Section, strengths: Floats, starts: Floats, search_below: float) -> Floats:
    w, found, trial = _workspace(s), np.empty(len(strengths)), np.empty(3)
    for n in range(len(strengths)):
        for k in range(len(s.soils)):
            s.soils[k, 0], s.soils[k, 1] = strengths[n, k, 0], strengths[n, k, 1]
        known = _try_all(s, starts)
        found[n] = least = known.min()
        for k in range(len(starts) if least < search_below else 0):
            if known[k] < 1.08 * least:
                for j in range(3):
                    trial[j] = starts[k, j]
                found[n] = min(found[n], _descend(s, w, trial, 0.05, 1e-4))
    return found


def least_factors(s: Section, strengths: Floats, starts: Floats, search_below: float = math.inf) -> Floats:
    """Return the least factor of safety for each sample of `strengths` (samples, soils, 2) of cohesion and tan φ.

    Each sample is first solved on the trials `starts` (trials, 3). If the least of their factors is below
    `search_below`, the search goes on from each start that is within 8 % of it.
    """
    return _resampled(s._replace(soils=s.soils.copy()), strengths, starts.copy(), search_below)


def search(s: Section, places: int = 32, descents: int = 12) -> Floats:
    """Return the trial (left, right, bulge) with the least factor of safety.

    A grid of trials has its ends at `places` points along the ground and at the ground's sharpest bends. Its best
    `descents` local minima are each refined by the simplex method.
    """
    along = np.cumsum(np.abs(np.diff([s.x, s.lines[GROUND]], prepend=[s.x[:1], s.lines[GROUND, :1]])), axis=1)
    spacing = along[0] / along[0, -1] + along[1] / (along[1, -1] or 1.0)  # closer where the ground is steep
    ends = np.interp(np.linspace(0, spacing[-1], places), spacing, s.x)
    bends = np.abs(np.diff(np.arctan2(np.diff(s.lines[GROUND]), np.diff(s.x))))
    ends = np.union1d(ends, [s.x[k + 1] for k in np.argsort(-bends)[: places // 2] if bends[k] > 0.01])
    trials = np.stack(np.meshgrid(ends, ends, _BULGES, indexing="ij"), axis=-1).reshape(-1, 3)
    found = _try_all(s, trials)
    minima = np.flatnonzero(found == minimum_filter(found.reshape(len(ends), len(ends), -1), 3).ravel())
    starts, w = trials[minima[np.argsort(found[minima], kind="stable")[:descents]]], _workspace(s)
    least = []
    for trial in starts:
        for size in (0.1, 0.05, 0.01):  # each descent moves the trial in place, and the next goes on from there
            factor = _descend(s, w, trial, size, 1e-6)
        least.append(factor)
    return np.asarray(starts[np.argmin(least)])


def slip(s: Section, trial: Floats) -> Slip:
    """Return the circle and the factor of safety of a `trial`, which is moved inside its bounds in place."""
    w = _workspace(s)
    factor = _try(s, w, trial)
    m_alpha = (
        float(np.min(w[_COS, :-1] + w[_SIN, :-1] / factor, where=w[_SIN, :-1] < 0, initial=1.0)) if factor else 1.0
    )
    circle = _circle(s, trial[0], trial[1], trial[2]) if math.isfinite(factor) else (math.nan,) * 3
    return Slip(factor, circle[0], circle[1], circle[2], float(trial[0]), float(trial[1]), m_alpha)
