from typing import Any

import numpy as np
from gnuradio import gr
from numpy.typing import ArrayLike, NDArray

version: str
same_start: float
far_stronger_db: float
usual_damping: float
least_ratio: float
greatest_ratio: float
least_retune: float
shortest_sure_word: int
longest_word: int

class loop_cc(gr.sync_block):
    def set_loop_bandwidth(self, bw: float | None) -> None: ...
    def set_damping_factor(self, df: float) -> None: ...
    def set_alpha(self, alpha: float) -> None: ...
    def set_beta(self, beta: float) -> None: ...
    def set_frequency(self, freq: float) -> None: ...
    def set_phase(self, phase: float) -> None: ...
    def set_max_freq(self, freq: float) -> None: ...
    def set_min_freq(self, freq: float) -> None: ...
    def get_loop_bandwidth(self) -> float: ...
    def get_damping_factor(self) -> float: ...
    def get_alpha(self) -> float: ...
    def get_beta(self) -> float: ...
    def get_frequency(self) -> float: ...
    def get_phase(self) -> float: ...
    def get_max_freq(self) -> float: ...
    def get_min_freq(self) -> float: ...
    def get_freq_shift(self) -> float: ...
    def error(self) -> float: ...
    def locked(self) -> bool: ...
    def esn0_db(self) -> float: ...

class _Loop(loop_cc):
    def __init__(
        self,
        loop_bw: float | None = None,
        damping: float = 0.7071,
        max_freq: float = 1.0,
        level: str | None = None,
        acquire: bool = False,
        modulation: str = "qpsk",
    ) -> None: ...

class classical_loop_cc(_Loop): ...
class fourth_power_loop_cc(_Loop): ...
class folding_loop_cc(_Loop): ...

class costas_loop_cc(loop_cc):
    def __init__(self, loop_bw: float | None, order: int, use_snr: bool = False) -> None: ...

class sync_word_cc(gr.block):
    def __init__(
        self,
        word: str,
        max_errors: int | None = None,
        modulation: str = "qpsk",
    ) -> None: ...

class passband_loop_fc(gr.sync_block):
    def __init__(
        self,
        loop: str,
        sample_rate: float,
        carrier: float,
        arm_cutoff: float,
        gain: float,
        tau1: float,
        tau2: float,
        arm_order: int = 1,
        limiter: bool = False,
    ) -> None: ...

class Modulation:
    """See lib/dsp/core/modulation.h."""

    name: str
    label: str
    points: list[complex]
    turn_per_symbol: float
    staggered: bool
    samples_per_symbol: int
    bits_per_symbol: int
    symmetry: int
    constant_modulus: bool
    grid_side: int
    half_spacing: float
    least_esn0_db: float
    ample_esn0_db: float
    plain_psk: bool
    sector: float
    loops: list[str]

def modulations() -> list[Modulation]: ...
def word_bits(word: str, modulation: Modulation, /) -> str: ...
def is_differential(modulation: Modulation, differential: bool, /) -> bool: ...

class TraceUnits:
    def __init__(self, rate: float, start_s: float, zero_hz: float, /) -> None: ...
    def record(
        self,
        stage: str,
        result: str,
        start: float,
        end: float,
        frequency: float,
        refusal: tuple[str, float, float, str | None] | None,
        esn0_db: float,
        /,
    ) -> dict[str, Any]: ...

class TrialLock:
    symbols: int
    frequency: float
    esn0_db: float
    period: float
    start: float
    wander: float
    independent_share: float
    independent_errors: float

class BitMapping:
    points: list[complex]
    symbol_map: list[int]
    def __init__(self, name: str, /) -> None: ...

class Settings:
    def __init__(
        self,
        sample_rate: float | None,
        symbol_rate: float | None,
        rolloff: float,
        loop: str | None,
        modulation: str,
        loop_bw: float | None,
        offset: float,
        max_offset: float | None,
        sync_word: str | None,
        differential: bool,
        bits: bool,
        max_delay: float | None,
        equalizer: bool,
        mapping: BitMapping,
        max_errors: int | None,
        frame_bits: int | None,
        soft: bool,
        /,
    ) -> None: ...
    def check(self) -> None: ...
    def max_delay(self) -> float: ...

class ReceiverBlock(gr.block):
    def __init__(self, settings: Settings, /) -> None: ...
    def set_offset(self, offset: float) -> None: ...
    def set_max_offset(self, max_offset: float | None) -> None: ...
    def set_symbol_rate(self, symbol_rate: float) -> None: ...
    def set_modulation(self, modulation: str) -> None: ...
    def set_loop_bandwidth(self, bw: float | None) -> None: ...
    def try_change(
        self,
        sample_rate: float,
        symbol_rate: float,
        modulation: str,
        offset: float,
        max_offset: float | None,
    ) -> bool: ...
    def flush(self) -> None: ...
    def locked(self) -> bool: ...
    def esn0_db(self) -> float: ...
    def carrier_offset_hz(self) -> float: ...
    def get_loop_bandwidth(self) -> float: ...

class Piece:
    """See bindings/auto_receiver.cc, also for the next two."""

    start_s: float
    sample_rate: float
    samples: NDArray[np.complex64]
    tags: list[gr.tag_t]
    event: str
    retune_hz: float

_Report = tuple[int, bool, float, float, int, bool, float, float]

class Link:
    def next(self) -> Piece | None: ...
    def close(self) -> None: ...
    def connected(self) -> dict[str, bool]: ...
    def begin(self, modulation: str, symbol_rate: float, start_s: float, /) -> None: ...
    def give(
        self,
        symbols: ArrayLike,
        bits: ArrayLike,
        soft: ArrayLike,
        reports: list[_Report],
        words: list[tuple[int, float]],
        tags: list[gr.tag_t],
        /,
    ) -> None: ...
    def release(self, of_stream: bool, /) -> None: ...
    def explain(self, reason: str, why: str, /) -> None: ...
    def status(
        self, report: _Report | None, modulation: str | None, rate: float, channel: int | None, /
    ) -> None: ...
    def send(self, port: str, figures: dict[str, Any], values: Any, /) -> None: ...
    def log(self, text: str, is_error: bool, /) -> None: ...

class AutoBlock(gr.block):
    _link: Link
    def __init__(
        self, sample_rate: float, real: bool, symbols: bool, bits: bool, soft: bool, /
    ) -> None: ...
    def flush(self) -> None: ...
    def restart(self) -> None: ...
    def _set_sample_rate(self, sample_rate: float, /) -> None: ...
    def _set_frequency(self, frequency: float, /) -> None: ...
    def _log(self, text: str, is_error: bool, /) -> None: ...

def status_interval(sample_rate: float, /) -> int: ...
def u8vector(items: ArrayLike | memoryview, /) -> Any: ...
def f32vector(items: ArrayLike, /) -> Any: ...

class Frame:
    start: float
    first_symbol: int
    frequency: float
    esn0_db: float
    word_errors: int
    bytes: NDArray[np.uint8]
    soft: NDArray[np.float32]

class LockRecord:
    start: float
    end: float
    first_symbol: int
    symbols: int
    frequency: float
    lowest: float
    highest: float
    esn0_db: float
    ending: str

class Chain:
    def __init__(
        self, settings: Settings, named: bool, prefers_hint: bool, follows: bool, draws_eye: bool, /
    ) -> None: ...
    def want(
        self, bits: bool, soft: bool, packets: bool, frames: bool, soft_frames: bool, /
    ) -> None: ...
    def want_trace(self, wanted: bool, /) -> None: ...
    def push(self, samples: ArrayLike, /) -> int: ...
    def mark(self) -> None: ...
    def retune(self, step: float, /) -> None: ...
    def flush(self, ended: bool, /) -> None: ...
    def open_lock(self) -> LockRecord | None: ...
    def has_locked(self) -> bool: ...
    def take_output(self, units: TraceUnits, /) -> tuple[Any, ...]: ...
    def corrections(self) -> tuple[float, int, float, float, float, float]: ...

def scale_integers(values: NDArray[Any], zero: float, scale: float, /) -> NDArray[np.float32]: ...
def soft_values(values: ArrayLike, scale: float, /) -> NDArray[np.int8]: ...
def decision_sums(symbols: ArrayLike, modulation: str, block: int, /) -> NDArray[np.float32]: ...
def work_done() -> int: ...
def try_demodulation(
    samples: ArrayLike,
    modulation: str,
    samples_per_symbol: float,
    rolloff: float,
    hint: float,
    max_offset: float,
    focus: float,
    /,
) -> tuple[list[TrialLock], tuple[str, float, float, str | None] | None]: ...
def block_spectra(samples: ArrayLike, size: int, hop: int, /) -> NDArray[np.complex64]: ...

class BankChannel:
    def __init__(self, middle: int, weights: list[float], margin: int, /) -> None: ...
    def draw(self, spectra: ArrayLike, turns: ArrayLike, /) -> NDArray[np.complex64]: ...

def spectrogram(samples: ArrayLike, length: int, /) -> NDArray[np.float32]: ...
def recover(
    samples: ArrayLike,
    loop: str,
    loop_bw: float | None,
    damping: float,
    max_freq: float,
    level: str | None,
    acquire: bool,
    modulation: str,
    traces: bool,
    /,
) -> dict[str, Any]: ...
def detector_response(
    loop: str, level: str | None, modulation: str, esn0_db: float, /
) -> tuple[float, float]: ...
def detect(
    samples: ArrayLike, loop: str, level: str | None, modulation: str, /
) -> NDArray[np.float32]: ...
def run_circuit(
    signal: ArrayLike,
    quadrature: ArrayLike | None,
    loop: str,
    sample_rate: float,
    carrier: float,
    arm_cutoff: float,
    gain: float,
    tau1: float,
    tau2: float,
    arm_order: int,
    limiter: bool,
    original_folding: bool,
    /,
) -> tuple[NDArray[np.complex64], NDArray[np.complex64], NDArray[np.float32]]: ...
def vector_targets() -> list[str]: ...
def use_vector_target(name: str, /) -> None: ...
