"""Status messages in plain words, for the lock display."""

import math
from typing import Any

from .._core.modulation import MODULATIONS
from .._core.units import format_quantity, rounded_offset
from .._reception.reasons import REASONS

Status = dict[str, Any]
SEARCHING = "The search goes on."

# Reasons, and the text that they share. Those that are not keys of REASONS come from the loop
# blocks, in CarrierLoop::reason().
_ADVICE = {
    "no_input": "The input is all zeros, or not numbers. Check the blocks before this one.",
    "no_timing_lock": "The timing recovery before the loop says that it has no lock.",
    "slipping": "The phase is slipping. If that goes on, the signal has moved, changed or grown "
    "too weak. Check the tuning and the modulation, and any fixed loop bandwidth.",
    "no_data": "There is a carrier, but no data of this modulation. It may be a bare carrier, "
    "an idle pattern or a lower order, such as BPSK in a QPSK loop.",
    "no_carrier": "No carrier of this modulation is found. Check the modulation and the symbol "
    "timing, and tune nearer to the signal. It may also be too weak.",
    "only_noise silence faded": "There is only noise, or the signal is too weak. Check the "
    "frequency, the gain and the antenna.",
    "new_power candidates band_height energy gap_power": "No modulated signal stands above the "
    "noise in the search range. Check the frequency, the gain and the antenna.",
    "rate_line": "Something is there, but no symbol clock shows. It may be too weak, or not PSK "
    "or QAM.",
    "clock_line other_clock slower_signal": "No signal is found at this symbol rate. Check the "
    "symbol rate and the sample rate, and that the signal is on and strong enough.",
    "carrier_line staggered_lines refined_carrier ring_margin noise_margin twin_margin "
    "trials_locked": "The symbols do not fit the modulation. Check the modulation, and that the "
    "signal is strong enough.",
    "modulation_margin": "Another modulation fits as well or better. Check the modulation.",
    "esn0 carrier_strength carrier_evidence clock_evidence": "The signal is too weak for this "
    "modulation, or of another kind. Try more power or a better antenna.",
    "data_symbols new_evidence data_window ramp_in_preamble tied_readings": "The signal is a bare "
    "carrier, or repeats itself as a preamble does. Wait for data, or scramble it at the sender.",
    "constant_envelope fsk_fits_better": "The signal looks like FSK, which this cannot receive.",
    "clipped_esn0 clipped_window creeping_carrier clipping_product": "The input is clipped. "
    "Turn the gain down.",
    "max_offset clock_centre other_channel": "The signal lies outside the search. Tune nearer to "
    "it, or widen the search range.",
    "allowance backoff confidence": SEARCHING,
    "end_of_input": "The input has ended.",
}
ADVICE = {reason: text for reasons, text in _ADVICE.items() for reason in reasons.split()}


def why_no_lock(status: Status) -> str:
    reason = str(status.get("reason", ""))
    meaning = REASONS[reason].meaning if reason in REASONS else reason
    sentence = f"{meaning[0].upper()}{meaning[1:]}." if meaning else SEARCHING
    return str(status.get("why") or ADVICE.get(reason, sentence))


def signal_name(status: Status) -> str:
    """Such as "QPSK at 72 kBd", as far as that is known."""
    name = str(status.get("modulation", ""))
    parts = [MODULATIONS[name].label if name in MODULATIONS else name]
    if symbol_rate := status.get("symbol_rate"):
        parts.append(format_quantity(symbol_rate, "Bd", 4))
    return " at ".join(filter(None, parts))


def measurements(status: Status, sample_rate: float | None) -> str:
    """Those of a lock. A loop block knows no hertz, so the rate of its input may be given."""
    radians = status.get("frequency", math.nan) + status.get("freq_shift", 0)
    hertz = status.get("offset_hz", radians / math.tau * sample_rate if sample_rate else None)
    offset = f"{radians:+.4f} rad/sample"
    if hertz is not None:
        rate = status.get("symbol_rate") or sample_rate or 1
        offset = f"{rounded_offset(hertz, rate):+,.10g} Hz"
    slips = f", slips {status['slips']:,}" if status.get("slips") else ""
    return f"Es/N0 {status['esn0_db']:.1f} dB, offset {offset}{slips}"
