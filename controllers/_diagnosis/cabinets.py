"""The cabinets' two balances, of the coil and of the air, and what they send to the compressors."""

import math

import numpy as np

from controllers._diagnosis.blocks import CYCLE, LAG
from controllers._diagnosis.cycle import Cycle
from controllers._diagnosis.properties import VAPOUR_HEAT, WET, Array

SHOP = 293.15  # K
GOODS = 0.04  # share of a cabinet's load that its goods take, for each K that the air is above them
DEFROSTED = 0.08  # the lagged defrost signal, below which the balances apply again
RESTLESS = 3.0  # the suction's unrest, above which they do not: a swing of about a tenth
_USUAL_FLUX, _USUAL_OPENING = 3e4, 0.35  # of liquid through a valve, in kg/(m² s); its opening
_PRESSURES = ("p_rec", "p_mt", "p_lt")


class Cabinets:
    """An array has a row for each cabinet, or one for the coolers and one for the freezers.

    A cabinet's heat is in units of what its open valve would boil at the usual flux.
    """

    def __init__(self, c: Cycle) -> None:
        self._c, self._x, names = c, c.x, c.layout.cabinets
        own = slice(len(c.block.mean) - 4 * len(names), None)
        self._air, superheat, self._valve, _ = c.block.mean[own].reshape(4, -1, 1)
        recent, cycle, slow = c.block.lagged[:, own].reshape(3, 4, -1, 1)
        self._valve_recent, self._goods = recent[2], slow[0]
        self._air_mean, _, self._valve_mean, defrost = cycle
        self._superheat = superheat - c.x["sh error"] - c.x["superheats"]
        self._is_flooded = self._superheat[:, :1] < WET
        self._group = np.array([name.startswith("freezer") for name in names], int)
        self._pressures()
        is_upset = (defrost > DEFROSTED) | (self.unrest[self._group, None] > RESTLESS)
        self._applies = np.where(is_upset, math.nan, 1.0)
        self._flows()
        self._coils()
        self._airs()

    def _pressures(self) -> None:
        """The flux through the valves, behind the same two lags as their openings."""
        c, x = self._c, self._x
        now = np.array([c.signals[name] for name in _PRESSURES])
        before = np.array([c.lagged(name) for name in _PRESSURES]).T
        p = np.array([c.p_rec, c.p_mt, c.p_lt]) + (before - now)[:, :, None]
        lifts = p[:, :1] - p[:, 1:] - x["line drop"]
        lifts = np.maximum(lifts - x["starving"] * lifts[:, :1], 0.3e5)
        gas = x["gas in the liquid"]
        fluxes = np.sqrt(lifts / ((1 - gas) / c.receiver.rho_liquid + gas / c.receiver.rho_vapour))
        self._flux = fluxes[0]
        self._heats = (fluxes * ((1 - gas) / _USUAL_FLUX * np.exp(x["oversize"])))[:, self._group]
        # While a suction pressure swings, its gas is heated by compression, and the sensors lag.
        moved = c.block.rate[[c.places["p_mt"], c.places["p_lt"]]] * c.block.seconds
        swings = np.abs([*(before[:, 1:] - now[1:]), moved]) / now[1:]
        self.unrest: Array = np.array([20, 10, 10]) @ swings

    def _flows(self) -> None:
        """Each group's flow, and its enthalpy above the dew point when it reaches the compressors."""
        c, x, group, recent = self._c, self._x, self._group, self._valve_recent
        member, areas = np.array([group == 0, group == 1], float), np.exp(x["valve areas"])
        boiled = recent + x["valve offset"] + x["boiling at once"][group] * (self._valve - recent)
        boiled += x["boiling late"][group] * (self._valve_mean - recent)
        opening = member @ (areas * boiled) / np.maximum(member @ areas, 1e-9)
        is_known = member.any(axis=1) & (not c.layout.has_unknown_valves)
        flows = opening * self._flux * np.where(is_known, 1, math.nan)[:, None]
        self.m_mt = flows[0] * np.exp(x["cooler area"])
        self.m_lt = flows[1] * np.exp(x["freezer area"])  # for each m³/s that LT sweeps

        opening, dew_points = np.fmax(opening, 0), np.array([c.mt.T, c.lt.T])
        drops = x["suction drops"] * (opening / _USUAL_OPENING) ** 2 + x["suction errors"]
        self._boiling_points = (dew_points + drops)[group]
        gains = x["line gains"] / (opening + 0.1) * (SHOP - 7 - dew_points)
        outlets = VAPOUR_HEAT * self._superheat - self._is_flooded * x["spills"][group]
        weights = areas * (np.maximum(boiled, 0) + 0.01)
        mixed = member @ (weights * outlets) / (member @ weights)
        self.excess: Array = mixed + VAPOUR_HEAT * (drops + gains + x["line offsets"])

    def _coils(self) -> None:
        """In K. Superheat takes all the room below the air in a dry coil, and none in a full one."""
        x, recent, superheat = self._x, self._valve_recent, self._superheat
        room = np.maximum(self._air - x["air error"] - self._boiling_points, 0)
        conductance = np.exp(x["coils"]) * (1 - x["coil loss"])
        self._most = np.where(self._is_flooded, conductance * room, math.inf)  # the rest spills
        wetting = recent + x["valve offset"]
        wetting += x["drying late"][self._group] * (self._valve_mean - recent)
        used = np.minimum(wetting * self._heats[0], self._most) / conductance
        self.coil: Array = np.cbrt(used * used * used + superheat * superheat * superheat) - room
        self.coil_scale: Array = self._applies * (
            1 + np.abs(used) / 3 + self.unrest[self._group, None]
        )

    def _airs(self) -> None:
        """Over a thermostat's cycle, the coil takes what the shop brings and the air does not store."""
        x, group, mean = self._x, self._group, self._valve_mean
        delayed = x["coil lag"][group] * (self._valve_recent - mean) / (CYCLE - LAG)
        heat = np.minimum((mean - delayed + x["valve offset"]) * self._heats[1], self._most)
        load = np.exp(x["loads"] + x["trade"][group]) / (1 - x["door"])
        warmer = self._air_mean - x["air error"] - self._goods
        gained = load * (1 - warmer * (1 / np.maximum(SHOP - self._goods, 5) + GOODS))
        stored = np.exp(x["capacities"]) * (self._air - self._air_mean) / CYCLE
        self.air: Array = heat + stored - gained
        # Air that moves faster than its load could move it is likelier a sensor's jump.
        sudden = np.maximum(np.abs(stored) - load / 2, 0)
        usual = np.sqrt((np.abs(heat) + load / 3) * 1.3 * load) * (1 + self.unrest[group, None])
        self.air_scale: Array = self._applies * (usual + sudden)
