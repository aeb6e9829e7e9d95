"""The control loop as docs/methods/control-loop.md states it, one day and one number at a time.

It shares no code with the kernel but the stream of uniform numbers, and it skips no day.
"""

import math
from bisect import bisect_right
from dataclasses import dataclass, field
from functools import lru_cache
from statistics import fmean

import numpy as np

from damrisk.core.control_loop.faults import Fault
from damrisk.core.control_loop.outcomes import Episode
from damrisk.core.sampling import uniforms

DAY = 86_400
DELAYS = {"access_delayed", "staff_delayed"}
NEED_NO_REPAIR = {"communications_lost", "grid_lost", "operator_error", *DELAYS}
CALL_STAFF = {"remote_control_lost", "communications_lost", "grid_lost"}


def piece(x, xs):
    return min(max(bisect_right(xs, x) - 1, 0), len(xs) - 2)


def slope(x, xs, ys):
    k = piece(x, xs)
    return (ys[k + 1] - ys[k]) / (xs[k + 1] - xs[k])


def look_up(x, xs, ys):
    k = piece(x, xs)
    return ys[k] + slope(x, xs, ys) * (x - xs[k])


@lru_cache(maxsize=4096)
def rating(gate, level, opening):
    if level <= gate.levels[0] or opening == 0:
        return 0.0
    k = piece(level, gate.levels)
    rows = [look_up(opening, gate.openings, row) for row in gate.flow[k : k + 2].tolist()]
    return float(look_up(level, gate.levels[k : k + 2], rows))


def triangular(u, least, mode, most):
    if u * (most - least) < mode - least:
        return least + math.sqrt(u * (most - least) * (mode - least))
    return most - math.sqrt((1 - u) * (most - least) * (most - mode))


def reach(day, faults):
    while any(f.effect in DELAYS and f.start <= day < f.start + f.duration for f in faults):
        day += 1
    return day


def end_of(fault, faults):
    return fault.duration + (fault.start if fault.effect in NEED_NO_REPAIR else reach(fault.start, faults))


@dataclass
class Day:
    indication: float
    level: float
    peak_level: float = -math.inf
    turbine: float = 0.0
    overflow: float = 0.0
    gates: dict = field(default_factory=dict)  # each one's mean flow
    openings: list = field(default_factory=list)
    orders: tuple = ()  # the release ordered, the running turbines, and the held and working gates
    seen: set = field(default_factory=set)  # the cases that the day met, to show what a sample covers


class PlainLoop:
    def __init__(self, plant, flow, day_of_year, forecast, timing, substeps):
        self.plant, self.timing, self.n = plant, timing, substeps
        self.flow, self.day_of_year, self.forecast = flow.tolist(), day_of_year.tolist(), forecast.tolist()
        pool = plant.reservoir
        self.pool_levels, self.pool_storages = pool.level.tolist(), (pool.storage / DAY).tolist()
        self.sill = float(min(gate.levels[0] for gate in plant.gates))
        self.levels = sorted({*self.pool_levels, self.sill - 1, *(float(z) for g in plant.gates for z in g.levels)})
        self.storages = [self.storage_at(z) for z in self.levels]
        self.overflows = [float(look_up(z, self.pool_levels, pool.outflow.tolist())) for z in self.levels]
        self.indications = [2 * self.n * s + o for s, o in zip(self.storages, self.overflows, strict=True)]
        self.spills_above = max(n for n, o in zip(self.indications, self.overflows, strict=True) if o == 0)
        self.guide = [self._on_guide(day) for day in range(366 + 14)]
        self.starts = [
            d
            for d in range(5, len(flow) - timing.horizon + 1)
            if not any(map(math.isnan, self.flow[d - 5 : d + timing.horizon]))
        ]
        self.undisturbed = {}
        for d, inflow in enumerate(self.flow):
            if not math.isnan(inflow):
                before = self.undisturbed.get(d - 1) or self._at_rest(d)
                self.undisturbed[d] = self._day(d, before, [], on_site=False)

    def storage_at(self, level):
        return look_up(level, self.pool_levels, self.pool_storages)

    def _guide_level(self, day):
        return float(np.interp(day, *self.plant.guide.T, period=365.25))

    def _on_guide(self, day):
        """The storage at the guide level, and what the outlets can pass there."""
        level = self._guide_level(day)
        gates = sum(rating(gate, level, gate.openings[-1]) for gate in self.plant.gates)
        return self.storage_at(level), gates + sum(t.capacity for t in self.plant.turbines if t.lowest_level < level)

    def _at_rest(self, d):
        level = self._guide_level(self.day_of_year[d])
        return Day(look_up(level, self.levels, self.indications), level, openings=[0.0] * len(self.plant.gates))

    def _aim(self, d):
        targets, capacities = zip(*self.guide[self.day_of_year[d] :][:15], strict=True)
        aim = targets[14]
        for j in range(13, 0, -1):
            aim = min(targets[j], aim + capacities[j] - self.forecast[d][j])
        lowest = self.sill if self.plant.lowest_level is None else self.plant.lowest_level
        return max(aim, min(targets[1], self.storage_at(lowest)))

    def _gates_at(self, indication, gates):
        """The flow of (gate, opening, share of its capacity) together, and its slope."""
        k = piece(indication, self.indications)
        flows = [sum(share * rating(gate, z, at) for gate, at, share in gates) for z in self.levels[k : k + 2]]
        return tuple(read(indication, self.indications[k : k + 2], flows) for read in (look_up, slope))

    def _shares(self, indication, to_middle, total, held, working):
        """Held gates pass their own flow in the middle of the step, and working gates share the rest."""
        lines = {gate[0]: self._gates_at(indication, [gate]) for gate in held + working}
        flows = {gate: max(0.0, flow + rate * to_middle) for gate, (flow, rate) in lines.items()}
        rest = max(0.0, total - sum(flows[gate] for gate, _, _ in held))
        full = sum(flows[gate] for gate, _, _ in working)
        flows |= {gate: rest * flows[gate] / full if full else 0.0 for gate, _, _ in working}
        together = sum(flows.values())  # above the total where a gate ran dry within the step
        return {gate: total * flow / together if together else 0.0 for gate, flow in flows.items()}

    def _steps(self, m, lag, before, inflow, order, turbines, held, working):
        """The day in steps of `m` sub-steps; then whether the last was limited, and the slope of its gates' flow."""
        day = Day(before.indication, before.level)
        for _ in range(self.n // m):
            storage = look_up(day.indication, self.indications, self.storages)
            overflow = look_up(day.indication, self.indications, self.overflows)
            (H, h), (W, w) = self._gates_at(day.indication, held), self._gates_at(day.indication, working)
            P = 0.0
            for turbine in sorted(turbines, key=lambda t: -t.lowest_level):
                available = inflow + (storage - self.storage_at(turbine.lowest_level)) * self.n / m
                P = min(P + turbine.capacity, max(P, available))
            P = min(P, order)
            net = m * (inflow - overflow - P)
            met = (H + order - P + lag * h * net) / (1 + lag * h * m)
            limited = (H + W + lag * (h + w) * net) / (1 + lag * (h + w) * m)
            G = max(0.0, min(met, limited))
            for gate, flow in self._shares(day.indication, lag * (net - m * G), G, held, working).items():
                day.gates[gate] = day.gates.get(gate, 0.0) + flow * m / self.n
            day.indication += 2 * (net - m * G)
            day.level = look_up(day.indication, self.indications, self.levels)
            day.peak_level = max(day.peak_level, day.level)
            day.turbine += P * (m / self.n)
            day.overflow += (overflow + look_up(day.indication, self.indications, self.overflows)) / 2 * m / self.n
        return day, limited < met, h + w if limited < met else h

    def _day(self, d, before, acting, on_site):
        plant, on_site = self.plant, on_site or not self.plant.remote

        def sizes(effect, target=None):
            return [f.size for f in acting if f.effect == effect and (target is None or f.target in (None, target))]

        in_hand = on_site or not (sizes("remote_control_lost") or sizes("communications_lost"))
        backup = plant.backup and not sizes("backup_lost") and (on_site or not plant.backup_needs_staff)
        power = backup or not sizes("grid_lost")
        running = in_hand and not sizes("grid_lost")
        turbines = [t for k, t in enumerate(plant.turbines) if running and not sizes("turbine_out", k)]
        errors = [sum(sizes("sensor_wrong", k)) for k in range(plant.sensors) if not sizes("sensor_dead", k)]

        openings, held, working = [], [], []
        for k, gate in enumerate(plant.gates):
            share = math.prod(1 - size for size in sizes("capacity_lost", k))
            if sizes("gate_closed", k):
                openings.append(0.0)
            elif sizes("gate_open", k):
                openings.append(gate.openings[-1])
            elif sizes("gate_stuck", k) or not (in_hand and power):
                openings.append(before.openings[k])
            else:
                openings.append(None)
            if openings[k] is None:
                working.append((gate, gate.openings[-1], share))
            else:
                held.append((gate, openings[k], share))

        storage, aim = look_up(before.indication, self.indications, self.storages), self._aim(d)
        wanted = self.flow[d - 1] if sizes("communications_lost") else self.forecast[d][0]
        if errors:
            area = 1 / slope(aim, self.pool_storages, self.pool_levels)
            wanted += storage + fmean(errors) * area - aim
        wanted *= math.prod(1 + size for size in sizes("operator_error"))
        order = max(0.0, wanted - self._gates_at(before.indication, held)[0])

        z = min(3, 2 * self.n * self._gates_at(before.indication, held)[1])
        day, limited, rate = self._steps(
            self.n, 1 + z / 6 - z**3 / 360, before, self.flow[d], order, turbines, held, working
        )
        rest, full = order - day.turbine, self._gates_at(before.indication, working)[0]
        follows = any(opening > 0 for _, opening, _ in held) or (bool(working) and limited)
        closing = look_up(day.indication, self.indications, self.storages)
        live = self.storage_at(plant.failure_level) - self.storage_at(self.sill)
        k = piece(before.indication, self.indications)
        foot, top = [-math.inf, *self.storages[1:-1], math.inf][k : k + 2]
        drains = order == 0 and z < 3 and foot - live / 512 <= closing <= top + live / 512
        cuts = {
            "overflow": max(before.indication, day.indication) > self.spills_above,
            "quick": follows and not drains and 2 * self.n * rate > 0.5,
            "far": follows and not drains and abs(closing - storage) > live / 8,
        }
        if any(cuts.values()):
            day, *_ = self._steps(1, 1, before, self.flow[d], order, turbines, held, working)
        day.openings = [
            opening_for(gate, before.level, rest, full) if opening is None else opening
            for gate, opening in zip(plant.gates, openings, strict=True)
        ]
        day.gates = {gate: day.gates[gate] for gate in plant.gates}
        day.orders = order, turbines, held, working
        cases = cuts | {
            "one step, following the level": follows and not any(cuts.values()),
            "one step, draining quickly": drains and z > 0.5 and not cuts["overflow"],
            "blind": not errors,
            "out of hand": not in_hand,
            "no power": not power,
            "on backup": power and bool(sizes("grid_lost")),
            "held beside working": bool(working) and any(opening > 0 for _, opening, _ in held),
            "drawn down": aim < self.guide[self.day_of_year[d] + 1][0] - 1,
            "turbine short of water": day.turbine < min(order, sum(t.capacity for t in turbines)) - 1e-6,
        }
        day.seen = {case for case, met in cases.items() if met} | {f.effect for f in acting}
        return day

    def run(self, faults, start):
        """The days from record day `start` to the horizon or the failure."""
        days, day = [], self.undisturbed[start - 1]
        for t in range(self.timing.horizon):
            acting = [f for f in faults if f.start <= t < end_of(f, faults)]
            callers = [f for f in acting if f.effect in CALL_STAFF]
            on_site = any(t >= reach(reach(f.start, faults) + self.plant.callout_days, faults) for f in callers)
            day, usual = self._day(start + t, day, acting, on_site), self.undisturbed[start + t]
            if abs(self.storage_at(day.level) - self.storage_at(usual.level)) * DAY < 0.001:
                day.indication, day.level = usual.indication, usual.level
            days.append(day)
            if day.peak_level > self.plant.failure_level:
                break
        return days

    def sample(self, components, scenario, iteration, seed):
        """The start day, the faults, what each adds to a scenario's index, and whether they were squeezed."""
        u = uniforms(seed, ("flow_control", scenario), 256 * iteration + np.arange(256)).tolist()
        states, worth, groups, place = {}, [], {}, 1
        for c, choices in enumerate(components):
            digit = scenario // place % (len(choices) + 1)
            if digit:
                states[c] = state = choices[digit - 1]
                worth.append(digit * place)
                groups.setdefault(c if state.scattered else state.cause, []).append(c)
            place *= len(choices) + 1
        duration = {c: max(1, math.floor(triangular(u[4 * c + 1], *s.duration) + 0.5)) for c, s in states.items()}
        starts, day = {}, 0
        for group in sorted(groups.values(), key=lambda group: u[4 * group[0] + 3]):
            starts |= dict.fromkeys(group, day)
            day += math.floor(u[4 * group[0] + 4] * (self.timing.spacing * max(duration[c] for c in group)))
        last, latest = max(starts.values(), default=0), math.floor(0.75 * self.timing.horizon)
        if last > latest:
            starts = {c: day * latest // last for c, day in starts.items()}
        faults = [
            Fault(s.effect, starts[c], duration[c], triangular(u[4 * c + 2], *s.size), s.target)
            for c, s in states.items()
        ]
        return self.starts[math.floor(u[0] * len(self.starts))], faults, worth, last > latest

    def episodes(self, days, faults, worth, start):
        """The episodes, and whether the horizon cut the last one short."""
        found, members, first, calm, cut_short = [], [], 0, 0, False
        for t, day in enumerate(days):
            if faults and not members:
                first = t
            members += [k for k, f in enumerate(faults) if f.start == t]
            if faults and not members:
                continue
            near = abs(day.level - self.undisturbed[start + t].level) <= self.timing.tolerance
            calm = calm + 1 if faults and near and not any(f.start <= t < end_of(f, faults) for f in faults) else 0
            failed, over = day.peak_level > self.plant.failure_level, calm == self.timing.calm_days
            if failed or over or t == self.timing.horizon - 1:
                five = self.flow[start + t - 4 : start + t + 1] if failed else [math.nan]
                peak = max(each.peak_level for each in days[first : t + 1])
                scenario = sum(worth[k] for k in members)
                found.append(
                    Episode(tuple(sorted(members)), scenario, first, t + 1, failed, peak, max(five), fmean(five))
                )
                members, cut_short = [], bool(faults) and not (failed or over)
        return found, cut_short


def opening_for(gate, level, ordered, full):
    """Where a gate stands when `ordered` is asked of working gates that can pass `full`."""
    if ordered <= 0:
        return 0.0
    if ordered >= full:
        return gate.openings[-1]
    flows = [rating(gate, level, opening) for opening in gate.openings]
    wanted = flows[-1] * ordered / full
    k = next(k for k, flow in enumerate(flows) if flow >= wanted)
    return float(look_up(wanted, flows[k - 1 : k + 1], gate.openings[k - 1 : k + 1])) if k else 0.0
