"""From locked symbols to bits, as the receiver block's second output has them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _native
from .._chain.mapping import point_codes, turn_codes
from .._chain.settings import ReceiverSettings
from .._core.modulation import Bits, Samples, constellation, rotations


class BitReader:
    def __init__(self, settings: ReceiverSettings) -> None:
        kind, name = settings.kind, settings.modulation
        self._modulation, self._coded = name, settings.coded
        self._last = np.zeros(1, np.uint8)
        indices = np.arange(len(kind.points))
        # By the last point and this one.
        codes: NDArray[Any] = np.broadcast_to(
            point_codes(name, settings.mapping), (len(indices),) * 2
        )
        if settings.coded and kind.staggered:  # each axis is coded alone
            codes = indices[:, None] ^ indices
        elif settings.coded:
            points = constellation(name)
            turns = np.abs((points / points[:, None])[..., None] - rotations(name)).argmin(axis=2)
            codes = turn_codes(name, settings.mapping)[turns]
        self._side = np.uint16(len(indices))
        self._bits = np.unpackbits(codes.astype(np.uint8).reshape(-1, 1), axis=1)
        self._bits = np.ascontiguousarray(self._bits[:, 8 - kind.bits_per_symbol :])

    def read(self, symbols: Samples) -> Bits:
        points = _native.nearest_points(symbols, self._modulation)
        if not self._coded:
            return self._bits.take(points, axis=0).ravel()
        both = np.concatenate([self._last, points])
        self._last = both[-1:]
        return self._bits.take(both[:-1] * self._side + points, axis=0).ravel()
