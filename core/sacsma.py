"""The Sacramento soil moisture accounting model of the US National Weather Service, without frozen ground.

Burnash, Ferral and McGuire (1973). Depths are in mm. Each lane has its own parameters, state and forcing, so lanes
may be events, sub-basins or trial parameter sets. Names follow the Weather Service's:
uz/lz upper and lower zone, tw/fw tension and free water, fs/fp supplemental and primary, m capacity, c content.

A pack of lanes goes through all the steps at once, and takes as many increments in each as its wettest lane needs.
"""

from typing import NamedTuple

import numpy as np

from damrisk.core.arrays import Floats
from damrisk.core.elementary import LN2, exp, log
from damrisk.core.jit import inline, kernel
from damrisk.core.packs import (
    WIDTH,
    Pack,
    Packs,
    anywhere,
    exponent,
    floor,
    highest,
    load,
    prefetch,
    shelf,
    spread,
    store,
    two_to,
    where,
)

PARAMETERS = (
    *("uztwm", "uzfwm", "uzk", "pctim", "adimp", "riva", "zperc", "rexp"),
    *("lztwm", "lzfsm", "lzfpm", "lzsk", "lzpk", "pfree", "side", "rserv"),
)
STATES = ("uztwc", "uzfwc", "lztwc", "lzfsc", "lzfpc", "adimc")

_LAST_DROP = 1e-4  # a lower free store this small drains at once
_DAMP = 0.01  # less free water than this does not percolate
_SLOW = -0.04  # down to this x, six terms give 1 - e^x within 1e-12 of its value

# Percolation needs room^rexp in every increment. With room = m 2^k, the power of 2^k seldom changes, and that of m
# is a polynomial in m - 1.5, through Chebyshev's nodes. Up to a rexp of _STEEP it is within 2e-11 of its value.
_TERMS, _STEEP = 12, 8.0
_NODES = np.polynomial.chebyshev.chebpts1(_TERMS) / 2
_FIT = np.linalg.inv(np.vander(_NODES, increasing=True))


class Runoff(NamedTuple):
    """A run's `channel_inflow` (steps, lanes), its final `state` (6, lanes), and each lane's totals, in mm.

    `bypassed` is the baseflow that does not reach the channel. `created` is the water that the model makes by never
    letting adimc fall below uztwc. It is rarely above zero. `states` (count, 6, lanes) are those before steps 0,
    `every`, 2 `every` and so on.
    """

    channel_inflow: Floats
    state: Floats
    evaporated: Floats
    bypassed: Floats
    created: Floats
    states: Floats


def sacsma(parameters: Floats, state: Floats, rain: Floats, pet: Floats, step_hours: float, every: int = 0) -> Runoff:
    """Run the model from `state` (6, lanes) through `rain` (steps, lanes), in mm a step.

    `parameters` (16, lanes or 1) and `state` have the rows of `PARAMETERS` and `STATES`. `pet` (steps or 1, lanes or 1)
    is the evaporative demand in mm a step. The state is kept every `every` steps, or with 0 only at the start.
    """
    steps, lanes = rain.shape
    if len(pet) not in (1, steps):
        raise ValueError("pet needs one row, or one per step")
    every = every or max(steps, 1)
    inflow, losses = np.empty((steps, lanes)), np.empty((3, lanes))
    states = np.empty((-(-steps // every), len(STATES), lanes))
    final = np.array(np.broadcast_to(state, (len(STATES), lanes)), np.float64, order="C")
    constants = _constants(_rows(parameters, len(PARAMETERS), lanes), step_hours / 24)
    forcing = _rows(rain, steps, lanes), _rows(pet, len(pet), lanes)
    if not np.isfinite(sum(each.sum() for each in (constants, final, *forcing))):  # a pack's min and max may hide NaN
        raise ValueError("parameters, state, rain and pet must be finite, and capacities above zero")
    _run(constants, *forcing, every, inflow, final, losses, states.reshape(len(states) * len(STATES), lanes))
    evaporated, bypassed, created = losses
    return Runoff(inflow, final, evaporated, bypassed, created, states)


def _rows(values: Floats, rows: int, lanes: int) -> Floats:
    """Return `values` as the kernel takes them, with a column for each lane or one for all."""
    shape = rows, 1 if values.shape[1:] == (1,) else lanes
    return np.require(values if values.shape == shape else np.broadcast_to(values, shape), np.float64, ["C", "W"])


def baseflow(parameters: Floats, state: Floats, step_hours: float) -> Floats:
    """Return what the lower zone gives the channel (lanes) in one dry step, in mm: the river's flow before a storm."""
    p, s, days = dict(zip(PARAMETERS, parameters, strict=True)), dict(zip(STATES, state, strict=True)), step_hours / 24
    drained = s["lzfsc"] * (1 - (1 - p["lzsk"]) ** days) + s["lzfpc"] * (1 - (1 - p["lzpk"]) ** days)
    return np.asarray(drained * (1 - p["adimp"] - p["pctim"]) / (1 + p["side"]))


class _Stores(NamedTuple):
    uztwc: Pack
    uzfwc: Pack
    lztwc: Pack
    lzfsc: Pack
    lzfpc: Pack
    adimc: Pack


# The rows of the constants: the parameters, then what follows from them, then the polynomial's coefficients.
UZTWM, UZFWM, UZK, PCTIM, ADIMP, RIVA, ZPERC, REXP, LZTWM, LZFSM, LZFPM, LZSK, LZPK, PFREE, SIDE, RSERV = range(16)
PER_UZTWM, PER_UZFWM, PER_LZTWM, PER_LZFSM, PER_LZFPM, PER_UPPER, PER_TENSION = range(16, 23)
TENSION, LOWER, RESERVED, TENSION_SHARE, PER_MEAN_FREE, PERVIOUS, TO_CHANNEL = range(23, 30)
LOG_LOWER, LOG_QUICKEST, LOG_UZ, LOG_LZS, LOG_LZP, POWER = range(30, 36)
# After those, what is kept from step to step. It saves time, and changes no result.
DIVIDED_INTO, SHARE, DUZ, DLZS, DLZP, SATURATED, PER_OCTAVE, DRYNESS, _ROWS = range(POWER + _TERMS, POWER + _TERMS + 9)


def _constants(parameters: Floats, days: float) -> Floats:
    """Return the rows of constants for steps of `days`.

    LOG_LOWER is the logarithm of the lower zone's capacity. The other logarithms are of the share that a free store
    keeps over a step.
    """
    uztwm, uzfwm, uzk, pctim, adimp, _, _, rexp, lztwm, lzfsm, lzfpm, lzsk, lzpk, _, side, rserv = parameters
    free, tension = lzfsm + lzfpm, uztwm + lztwm
    lower, reserved = lztwm + free, rserv * free
    reciprocals = 1 / np.array([uztwm, uzfwm, lztwm, lzfsm, lzfpm, uztwm + uzfwm, tension])
    sums = [tension, lower, reserved, lztwm / (lower - reserved), 2 / free, 1 - adimp - pctim, 1 / (1 + side)]
    kept = days * np.log(np.maximum(1 - np.array([uzk, lzsk, lzpk]), 1e-300))
    return np.concatenate([parameters, reciprocals, sums, [np.log(lower), kept.min(axis=0)], kept, _polynomials(rexp)])


@kernel
def _polynomials(rexp: Floats) -> Floats:
    """Return the coefficients (terms, lanes) of m^rexp as a polynomial in m - 1.5, or of 1 for a steep power.

    Each lane is summed on its own, so that it is rounded alike anywhere.
    """
    terms = np.zeros((_TERMS, len(rexp)))
    for lane in range(len(rexp)):
        terms[0, lane] = 1.0
        for node in range(_TERMS if rexp[lane] <= _STEEP else 0):
            value = (1.5 + _NODES[node]) ** rexp[lane] - 1
            for k in range(_TERMS):
                terms[k, lane] += _FIT[k, node] * value
    return terms


@inline
def _evaporate(c: Packs, s: _Stores, demand: Pack) -> tuple[_Stores, Pack, Pack]:
    """Meet the demand from the top down, and even out the stores.

    Returns the stores, what the pervious soil lost, and what the additional impervious area lost.
    """
    uztwc, uzfwc, lztwc, lzfsc, lzfpc, adimc = s
    wanted = demand * c[PER_UZTWM] * uztwc
    e1 = min(wanted, uztwc)
    e2 = where(wanted > uztwc, min(demand - e1, uzfwc), 0.0)
    uztwc, uzfwc = uztwc - e1, uzfwc - e2
    uneven = uztwc * c[PER_UZTWM] < uzfwc * c[PER_UZFWM]
    fill = (uztwc + uzfwc) * c[PER_UPPER]
    uztwc, uzfwc = where(uneven, c[UZTWM] * fill, uztwc), where(uneven, c[UZFWM] * fill, uzfwc)

    e3 = min((demand - e1 - e2) * (lztwc * c[PER_TENSION]), lztwc)
    lztwc -= e3
    resupply = max((lzfsc + lzfpc - c[RESERVED] + lztwc) * c[TENSION_SHARE] - lztwc, 0.0)
    lztwc, lzfsc, lzfpc = lztwc + resupply, max(lzfsc - resupply, 0.0), lzfpc + min(lzfsc - resupply, 0.0)

    e5 = min(e1 + (demand - e1) * (adimc - e1 - uztwc) * c[PER_TENSION], adimc)
    return _Stores(uztwc, uzfwc, lztwc, lzfsc, lzfpc, adimc - e5), e1 + e2 + e3, e5


@inline
def _series(x: Pack) -> Pack:
    """Return 1 - e^x, for a small x."""
    square = x * x
    return square * ((-1 / 2 + x * (-1 / 6)) + square * (-1 / 24 + x * (-1 / 120) + square * (-1 / 720))) - x


@inline
def _divide_step(c: Packs, increments: Pack) -> None:
    """Set the shares that drain in an increment, and the percolation into saturated soil per mm of free water."""
    share = 1 / increments
    x, y, z = c[LOG_UZ] * share, c[LOG_LZS] * share, c[LOG_LZP] * share
    duz, dlzs, dlzp = _series(x), _series(y), _series(z)
    if anywhere(c[LOG_QUICKEST] < _SLOW):
        duz, dlzs = where(x < _SLOW, 1 - exp(x), duz), where(y < _SLOW, 1 - exp(y), dlzs)
        dlzp = where(z < _SLOW, 1 - exp(z), dlzp)
    c[DIVIDED_INTO], c[SHARE], c[DUZ], c[DLZS], c[DLZP] = increments, share, duz, dlzs, dlzp
    c[SATURATED] = (c[LZFPM] * dlzp + c[LZFSM] * dlzs) * c[PER_UZFWM]


@inline
def _drain(content: Pack, share: Pack, active: Pack) -> Pack:
    """Return what a lower free store keeps after an increment."""
    left = content - content * share
    return where(active, where(left > _LAST_DROP, left, 0.0), content)


@inline
def _enter_octave(c: Packs, room: Pack) -> None:
    """Set 2^-k and zperc (2^k / capacity)^rexp, for the lower zone's `room` = m 2^k.

    A steep power has no polynomial in m, so it gets 0 and the whole of zperc (room / capacity)^rexp.
    """
    room = max(room, 1e-300)
    k, steep = exponent(room), c[REXP] > _STEEP
    logarithm = where(steep, log(room), k * LN2) if anywhere(steep) else k * LN2
    c[PER_OCTAVE] = where(steep, 0.0, two_to(0 - k))
    c[DRYNESS] = c[ZPERC] * exp(c[REXP] * (logarithm - c[LOG_LOWER]))


@inline
def _cubic(c: Packs, row: int, x: Pack) -> Pack:
    return (c[row] + x * c[row + 1]) + x * x * (c[row + 2] + x * c[row + 3])


@inline
def _percolation(c: Packs, free: Pack, room: Pack) -> Pack:
    """Return what the lower zone draws from upper free water: more when it is dry, and never more than its room."""
    x = room * c[PER_OCTAVE] - 1.5
    if anywhere(x * x >= 0.25):
        _enter_octave(c, room)
        x = room * c[PER_OCTAVE] - 1.5
    x2 = x * x
    x4 = x2 * x2
    power = (_cubic(c, POWER, x) + x4 * _cubic(c, POWER + 4, x)) + x4 * x4 * _cubic(c, POWER + 8, x)
    saturated = c[SATURATED] * free
    return min(saturated + saturated * c[DRYNESS] * power, min(free, max(room, 0.0)))


@inline
def _infiltrate(c: Packs, s: _Stores, rain: Pack) -> tuple[_Stores, Pack, Pack]:
    """Fill upper tension water, and move the rest of the rain down and out in increments.

    Returns the stores, the quick flow and the baseflow.
    """
    _, uzfwc, lztwc, lzfsc, lzfpc, _ = s
    excess = max(rain + s.uztwc - c[UZTWM], 0.0)
    uztwc, adimc = min(s.uztwc + rain, c[UZTWM]), s.adimc + (rain - excess)
    increments = floor(1 + 0.2 * (uzfwc + excess))  # no increment moves more than 5 mm
    if anywhere(increments != c[DIVIDED_INTO]):
        _divide_step(c, increments)
    portion, percolated = excess * c[SHARE], spread(0.0)
    for increment in range(max(int(np.int32(highest(increments))), 1)):
        active = increments > increment  # a lane with no increment left moves no water
        lzfsc, lzfpc = _drain(lzfsc, c[DLZS], active), _drain(lzfpc, c[DLZP], active)
        added = where(active, portion, 0.0)
        movable = where(active, where(added + uzfwc > _DAMP, uzfwc, 0.0), 0.0)
        percolation = _percolation(c, movable, (c[LOWER] - lztwc) - (lzfsc + lzfpc))
        percolated += percolation

        # Tension water comes first, and takes back what the free stores cannot hold.
        tension_room, supplemental_room, primary_room = max(c[LZTWM] - lztwc, 0.0), c[LZFSM] - lzfsc, c[LZFPM] - lzfpc
        lack = max(primary_room * c[PER_LZFPM] + supplemental_room * c[PER_LZFSM], 1e-300)
        primary_part = min(primary_room * c[PER_MEAN_FREE] / lack, 1.0)
        to_free = max(percolation * c[PFREE], percolation - tension_room)
        to_supplemental = min(to_free - to_free * primary_part, supplemental_room)
        to_primary = min(to_free - to_supplemental, primary_room)
        lztwc = lztwc + percolation - to_supplemental - to_primary
        lzfsc, lzfpc = lzfsc + to_supplemental, lzfpc + to_primary

        filled = uzfwc + added - percolation - (movable - percolation) * c[DUZ]
        uzfwc = min(filled, c[UZFWM])
        # The additional impervious area sheds the more, the wetter it is.
        wetness = max(adimc - uztwc, 0.0) * c[PER_LZTWM]
        adimc = min(adimc + (added - (filled - uzfwc)) * (1 - wetness * wetness), c[TENSION])

    # What left each zone follows from its balance.
    lateral, direct = max(s.uzfwc - uzfwc + excess - percolated, 0.0), max(s.adimc + rain - adimc, 0.0)
    base = max((s.lztwc - lztwc) + (s.lzfsc - lzfsc) + (s.lzfpc - lzfpc) + percolated, 0.0)
    runoff = rain * c[PCTIM] + lateral * c[PERVIOUS] + direct * c[ADIMP]
    return _Stores(uztwc, uzfwc, lztwc, lzfsc, lzfpc, adimc), runoff, base * c[PERVIOUS]


@inline
def _keep(table: Floats, row: int, first: int, values: tuple[Pack, ...]) -> None:
    for k, value in enumerate(values):
        store(table, row + k, first, value)


@kernel
def _run(
    constants: Floats,
    rain: Floats,
    pet: Floats,
    every: int,
    inflow: Floats,
    state: Floats,
    losses: Floats,
    states: Floats,
) -> None:
    steps, lanes = rain.shape
    c = shelf(_ROWS)
    for first in range(0, lanes, WIDTH):
        for row in range(len(constants)):
            c[row] = load(constants, row, first)
        upper = load(state, 0, first), load(state, 1, first)
        lower = load(state, 2, first), load(state, 3, first), load(state, 4, first)
        s = _Stores(*upper, *lower, load(state, 5, first))
        c[DIVIDED_INTO] = c[PER_OCTAVE] = spread(0.0)
        evaporated = bypassed = created = spread(0.0)
        kept = 0
        for t in range(steps):
            prefetch(rain, t + 4, first)
            prefetch(inflow, t + 4, first)
            if t == kept * every:
                _keep(states, kept * len(s), first, s)
                kept += 1
            demand = load(pet, min(t, len(pet) - 1), first)
            s, used, e5 = _evaporate(c, s, demand)
            evaporated += used * c[PERVIOUS] + e5 * c[ADIMP]
            unmet = demand - used
            s, runoff, base = _infiltrate(c, s, load(rain, t, first))

            runoff += base * c[TO_CHANNEL]
            riparian = min(unmet * c[RIVA], runoff)
            store(inflow, t, first, runoff - riparian)
            evaporated += riparian
            bypassed += base * (1 - c[TO_CHANNEL])
            adimc = max(s.adimc, s.uztwc)
            created += (adimc - s.adimc) * c[ADIMP]
            s = _Stores(s.uztwc, s.uzfwc, s.lztwc, s.lzfsc, s.lzfpc, adimc)
        _keep(state, 0, first, s)
        _keep(losses, 0, first, (evaporated, bypassed, created))
