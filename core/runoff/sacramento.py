"""The Sacramento soil moisture accounting model (SAC-SMA) as a runoff model. Its kernel is in `core.sacsma`."""

from collections.abc import Iterator

import numpy as np

from damrisk.core.arrays import Flags, Floats
from damrisk.core.runoff.interface import Antecedent, Parameter, RunoffModel
from damrisk.core.units import DEPTH


def _capacity(name: str, default: float, description: str, search: tuple[float, float]) -> Parameter:
    return Parameter(name, default, description, search, DEPTH, name.upper(), above=0)


def _share(name: str, default: float, description: str, search: tuple[float, float]) -> Parameter:
    return Parameter(name, default, description, search, title=name.upper(), at_least=0, at_most=1)


class Sacramento(RunoffModel):
    """SAC-SMA (Burnash, Ferral and McGuire 1973). Its states are the contents of its stores, in mm."""

    NAME = "sac-sma"
    PARAMETERS = (
        _capacity("uztwm", 50, "Upper zone tension water capacity.", (5, 200)),
        _capacity("uzfwm", 35, "Upper zone free water capacity.", (5, 150)),
        _share("uzk", 0.35, "Share of upper free water that drains in a day.", (0.1, 0.75)),
        _share("pctim", 0.01, "Share of the basin that is always impervious.", (0, 0.1)),
        _share("adimp", 0.08, "Further share that is impervious when wet.", (0, 0.4)),
        _share("riva", 0.01, "Share of the basin under riparian vegetation.", (0, 0.2)),
        Parameter("zperc", 70, "How much faster a dry lower zone takes water.", (1, 350), title="ZPERC", at_least=0),
        Parameter("rexp", 2.2, "Exponent of the percolation curve.", (1, 5), title="REXP", above=0, at_most=20),
        _capacity("lztwm", 150, "Lower zone tension water capacity.", (10, 500)),
        _capacity("lzfsm", 35, "Supplemental free water capacity.", (5, 400)),
        _capacity("lzfpm", 90, "Primary free water capacity.", (10, 1000)),
        _share("lzsk", 0.08, "Share of supplemental water that drains in a day.", (0.02, 0.35)),
        _share("lzpk", 0.008, "Share of primary water that drains in a day.", (0.001, 0.02)),
        _share("pfree", 0.2, "Share of percolation that goes to free water.", (0, 0.8)),
        Parameter(
            "side", 0, "Baseflow that bypasses the channel, per unit reaching it.", (0, 0.5), title="SIDE", at_least=0
        ),
        _share("rserv", 0.3, "Share of lower free water that roots cannot reach.", (0, 0.4)),
    )
    STATES = "uztwc", "uzfwc", "lztwc", "lzfsc", "lzfpc", "adimc"
    SEASONAL = True

    def rules(self) -> Iterator[tuple[Flags, str]]:
        """Yield the rule that the two impervious areas together are no more than the basin."""
        impervious = self["pctim"] + self["adimp"]
        yield impervious <= 1, "pctim and adimp are shares of one basin. Keep their sum at 1 or less."

    def start(self, antecedent: Antecedent, continuous: bool) -> Floats:
        """Return the stores at the antecedent fullness. Upper free water drains within days, so it starts empty."""
        upper, lower = antecedent.tension * self["uztwm"], antecedent.tension * self["lztwm"]
        supplemental, primary = antecedent.free * self["lzfsm"], antecedent.free * self["lzfpm"]
        return np.array([upper, np.zeros_like(upper), lower, supplemental, primary, upper + lower])

    def run(self, state: Floats, rain: Floats, pet: Floats, step_hours: float, every: int) -> tuple[Floats, Floats]:
        """Return the channel inflow and the states, as `RunoffModel.run` describes."""
        from damrisk.core.sacsma import sacsma

        found = sacsma(self.values, state, rain, pet, step_hours, every)
        return found.channel_inflow, found.states

    def baseflow(self, state: Floats, step_hours: float) -> Floats:
        """Return what the lower zone gives the channel (lanes) in one dry step, in mm."""
        from damrisk.core.sacsma import baseflow

        return baseflow(self.values, state, step_hours)

    def wetness(self, states: Floats) -> Floats:
        """Return the water in the soil (dates), in mm.

        The last store, adimc, counts the tension water again, so it is left out.
        """
        return np.asarray(states[:, :-1].sum(axis=1))

    def fullness(self, states: Floats) -> tuple[Floats, Floats]:
        """Return how full the tension water of both zones is, and how full the lower free water is, from 0 to 1."""
        uztwc, _, lztwc, lzfsc, lzfpc, _ = states.T
        return (uztwc + lztwc) / (self["uztwm"] + self["lztwm"]), (lzfsc + lzfpc) / (self["lzfsm"] + self["lzfpm"])
