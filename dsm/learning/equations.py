"""A receiver's readings as linear equations in the strengths of its sources, one for each cell."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dsm.learning.model import NOISE_SOURCES, BinderModel
from dsm.learning.readings import Reading, group_means
from dsm.types import BoolArray, FloatArray, IntArray

NEPERS_PER_DB = float(np.log(10) / 10)
_LEAST_SCATTER_DB = 0.25
_LEAST_SPIKE_DB = 3.0
# A spike stands out from the median of this many groups on each side.
_SPIKE_REACH = 5


@dataclass(frozen=True, kw_only=True, eq=False)
class Equations:
    """R equations `share @ strength = target`, in units of what was heard.

    Dividing each tone by what it heard makes errors relative, and leaves a spike little say in its cell.

    Attributes:
        share: [R, C] what each source gives at a strength of 1.
        target: [R] 1, less what measured couplings give.
        variance: [R] of the measuring error.
        reading: [R] the position of each equation's reading in the line's list.
        is_quiet: [R] whether that reading is of the noise alone.
        maybe_down: [R, N] neighbours that may have been down.
    """

    share: FloatArray
    target: FloatArray
    variance: FloatArray
    cell: IntArray
    age: IntArray
    reading: IntArray
    is_ceiling: BoolArray
    is_quiet: BoolArray
    maybe_down: BoolArray

    def of_reports(self, ages: Collection[int]) -> Self:
        kept = np.isin(self.age, list(ages))
        return replace(self, **{field.name: getattr(self, field.name)[kept] for field in fields(self)})

    def with_new_noise(self, since_age: int) -> Self:
        """With a second set of noise sources, which only the reports up to that age have heard."""
        new = self.share[:, -NOISE_SOURCES:] * (self.age <= since_age)[:, None]
        return replace(self, share=np.hstack([self.share, new]))


@dataclass(frozen=True, eq=False)
class Texture:
    """How a reading varies from group to group: its measuring error, and [K] its narrow peaks and dips."""

    scatter_db: float
    is_narrow: BoolArray

    @property
    def least_spike_db(self) -> float:
        return max(4 * self.scatter_db, _LEAST_SPIKE_DB)


class Receiver:
    """One line's readings beside the shapes of its sources."""

    def __init__(self, model: BinderModel, line: int, readings: Sequence[Reading]) -> None:
        self._model, self._readings = model, readings
        self._shapes, self._measured = model.shapes(line)

    def equations(self) -> tuple[Equations, list[Texture]]:
        """The equations of all readings, and each reading's texture."""
        typical = np.ones(self._shapes.shape[1])
        textures = [_texture(each, self._excess_db(each, self._shapes, typical)) for each in self._readings]
        parts = [self._equations_of(index, texture) for index, texture in enumerate(textures)]
        joined = {
            f.name: np.concatenate([getattr(part, f.name) for part in parts]) for f in fields(Equations)
        }
        return Equations(**joined), textures

    def ingress_mw(
        self, strength: FloatArray, textures: Sequence[Texture], ages: Collection[int]
    ) -> FloatArray:
        """[K] what the newest word on each tone heard far above the [G, C] strengths, such as a radio."""
        fitted = self._shapes * self._model.on_tones(strength)
        ingress_mw = np.full(len(fitted), np.nan)
        for reading, texture in zip(self._readings, textures, strict=True):
            if reading.age in ages and np.isnan(ingress_mw).any():
                excess_db = self._excess_db(reading, fitted, np.ones(fitted.shape[1]))
                if not reading.is_evidence:
                    excess_db[~texture.is_narrow] = np.nan
                excess_db[excess_db < texture.least_spike_db] = 0.0
                excess_mw = 10 ** (reading.heard_dbm / 10) * (1 - 10 ** (-excess_db / 10))
                ingress_mw = np.where(np.isnan(ingress_mw), excess_mw, ingress_mw)
        return np.where(np.isnan(ingress_mw), 0.0, ingress_mw)

    def _excess_db(self, reading: Reading, shapes: FloatArray, strength: FloatArray) -> FloatArray:
        lines = self._measured.shape[1]
        model_mw = shapes[:, lines:] @ strength[lines:]
        if reading.spectra is not None:
            model_mw += np.einsum("kn,kn->k", shapes[:, :lines], reading.spectra.sent_mw)
            model_mw += np.einsum("kn,kn->k", self._measured, reading.spectra.sent_mw)
        return group_means(reading.heard_dbm - 10 * np.log10(model_mw), reading.group)

    def _equations_of(self, index: int, texture: Texture) -> Equations:
        reading, starts, lines = self._readings[index], self._model.cell_starts, self._measured.shape[1]
        used = ~np.isnan(reading.heard_dbm) & ~texture.is_narrow
        tones = np.add.reduceat(used.astype(float), starts)
        groups = np.add.reduceat(used / np.bincount(reading.group)[reading.group], starts)
        cells = np.flatnonzero(tones)
        error = texture.scatter_db * NEPERS_PER_DB
        # The mean of 1 / heard is high by this factor, since the error is even in dB.
        weight = np.where(used, 10 ** (-reading.heard_dbm / 10), 0.0) * np.exp(-(error**2) / 2)
        in_cell, spectra = self._model.in_cell[cells] * weight, reading.spectra
        share, measured = np.zeros((len(cells), self._shapes.shape[1])), np.zeros(len(cells))
        share[:, lines:], maybe_down = in_cell @ self._shapes[:, lines:], np.zeros(lines, bool)
        if spectra is not None:
            share[:, :lines] = in_cell @ (self._shapes[:, :lines] * spectra.sent_mw)
            measured = in_cell @ np.einsum("kn,kn->k", self._measured, spectra.sent_mw)
            maybe_down = maybe_down if spectra.maybe_down is None else np.asarray(spectra.maybe_down, bool)
        return Equations(
            share=share / tones[cells, None],
            target=1 - measured / tones[cells],
            variance=error**2 / np.maximum(groups[cells], 1),
            cell=cells,
            age=np.full(len(cells), reading.age),
            reading=np.full(len(cells), index),
            is_ceiling=np.full(len(cells), reading.is_ceiling),
            is_quiet=np.full(len(cells), spectra is None),
            maybe_down=np.tile(maybe_down, (len(cells), 1)),
        )


def _texture(reading: Reading, excess_db: FloatArray) -> Texture:
    known = np.flatnonzero(~np.isnan(excess_db))
    _, first, group_of = np.unique(reading.group[known], return_index=True, return_inverse=True)
    by_group = excess_db[known[first]]
    steps_db = np.abs(np.diff(by_group)) if len(by_group) > 1 else np.ones(1)
    # A mean, cut against spikes, since tables in half decibels make the median coarse. For normal errors it
    # is 2/√π of their standard deviation.
    scatter_db = float(np.minimum(steps_db, 3 * np.median(steps_db) + 0.5).mean() * np.sqrt(np.pi) / 2)
    texture = Texture(max(scatter_db, _LEAST_SCATTER_DB), np.zeros(len(excess_db), bool))
    windows = sliding_window_view(np.pad(by_group, _SPIKE_REACH, "reflect"), 2 * _SPIKE_REACH + 1)
    off_db = np.abs(by_group - np.sort(windows)[:, _SPIKE_REACH])
    texture.is_narrow[known] = (off_db > texture.least_spike_db)[group_of]
    return texture
