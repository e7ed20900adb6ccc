"""The bits that all lines carry on a sample of the tones, kept up to date as one line's power changes."""

import numpy as np

from dsm.masks.fit.rate_kernels import set_power, trial_bits
from dsm.masks.fit.sampling import Sample
from dsm.types import FloatArray, IntArray


class SampledRates:
    """`power_mw` and `noise` are [N, S], and change only through `set_power`."""

    def __init__(self, sample: Sample, power_mw: FloatArray) -> None:
        """From [S, N] powers."""
        self.sample = sample
        self.power_mw = np.zeros(power_mw.shape[::-1])
        self.noise = np.ones_like(self.power_mw)
        self.bias_bits = np.zeros(len(self.power_mw))
        for line, sent_mw in enumerate(power_mw.T):
            self.set_power(line, sent_mw.copy())

    def set_power(self, line: int, sent_mw: FloatArray) -> None:
        set_power(self.sample, self.power_mw, self.noise, line, sent_mw)

    def bits(self) -> FloatArray:
        """[N] bits a symbol."""
        bits: FloatArray = self.whole_trials(0, self.power_mw[:1])[0][0]
        return bits

    def calibrate(self, exact_bits: FloatArray) -> None:
        """Count from these [N] bits on all tones. A sample misjudges small changes far less than totals."""
        self.bias_bits = self.bias_bits + exact_bits - self.bits()

    def spent_mw(self) -> float:
        return float(self.power_mw.sum(axis=0) @ self.sample.width)

    def trial_bits(self, line: int, trial_mw: FloatArray, cuts: IntArray) -> FloatArray:
        """[T, C − 1, N] bits between the C cuts, if the line sent each row of [T, S] powers."""
        return trial_bits(self.sample, self.power_mw, self.noise, line, trial_mw.astype(np.float32), cuts)

    def whole_trials(self, line: int, trial_mw: FloatArray) -> tuple[FloatArray, FloatArray]:
        """[T, N] bits and [T] total power of all lines, if the line sent each row of [T, S] powers."""
        bits = self.trial_bits(line, trial_mw, np.array([0, len(self.sample.tones)]))[:, 0] + self.bias_bits
        return bits, self.spent_mw() + (trial_mw - self.power_mw[line]) @ self.sample.width
