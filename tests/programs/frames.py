"""auto_receiver, frames and soft bits, as docs/receiver-block.md and python.md describe them."""

import numpy as np
import pmt
from air import noise, refuses, rng, shaped, tag, turned
from gnuradio import blocks, costasqpsk, gr

RATIO, SYMBOL_RATE, OFFSET = 8, 9600, 11_000
SAMPLE_RATE = RATIO * SYMBOL_RATE
NOISE_POWER = 0.1  # an Es/N0 of 10 dB
WORD = "1ACFFC1D"
STARTS = list(range(100, 6000, 500))
PAYLOADS = [rng.bytes(5) for _ in STARTS]
FRAMING = {"sync_word": WORD, "frame_bits": 40}


def on_air(symbols, offset):
    return turned(shaped(symbols, RATIO), 2 * np.pi * offset / SAMPLE_RATE, 2.0)


def run(block, samples, sinks=(), tags=()):
    """The messages of each port."""
    graph = gr.top_block()
    source = blocks.vector_source_c if np.iscomplexobj(samples) else blocks.vector_source_f
    graph.connect(source(samples, False, 1, list(tags)), block)
    for port, sink in enumerate(sinks):
        graph.connect((block, port), sink)
    stores = {port: blocks.message_debug() for port in ("frames", "soft_frames", "status")}
    for port, store in stores.items():
        graph.msg_connect(block, port, store, "store")
    graph.run()
    return {
        port: [pmt.to_python(store.get_message(n)) for n in range(store.num_messages())]
        for port, store in stores.items()
    }


sent_bits = rng.integers(2, size=2 * 6000, dtype=np.uint8)
for start, payload in zip(STARTS, PAYLOADS, strict=True):
    frame = np.unpackbits(np.frombuffer(bytes.fromhex(WORD) + payload, np.uint8))
    sent_bits[2 * start : 2 * start + len(frame)] = frame
sent = (1.0 - 2 * sent_bits).reshape(-1, 2) @ [1, 1j] / np.sqrt(2)
signal = on_air(sent, OFFSET)
clean, noisy = signal + noise(len(signal), 0.01), signal + noise(len(signal), NOISE_POWER)

# Both blocks give symbols, bits and soft bits, and a PDU of each kind for each frame.
automatic = costasqpsk.auto_receiver(SAMPLE_RATE, bits=True, soft=True, **FRAMING)
assert automatic.modulation() is None and not automatic.locked()
told = costasqpsk.receiver(SAMPLE_RATE, SYMBOL_RATE, bits=True, soft=True, **FRAMING)
for block in told, automatic:
    symbols, bits, soft = blocks.vector_sink_c(), blocks.vector_sink_b(), blocks.vector_sink_f()
    messages = run(block, clean, [symbols, bits, soft], [tag(0, "rx_freq", 437e6)])
    assert np.array_equal(bits.data()[200:-20], sent_bits[200:-20])
    assert np.array_equal(np.greater(soft.data(), 0), bits.data())
    assert abs(np.mean(np.abs(soft.data())) - 1) < 0.03
    assert [bytes(payload) for _, payload in messages["frames"]] == PAYLOADS
    assert [np.packbits(one > 0).tobytes() for _, one in messages["soft_frames"]] == PAYLOADS
    for (record, _), start in zip(messages["frames"], STARTS, strict=True):
        assert (record["first_symbol"], record["word_errors"]) == (start, 0)
        assert abs(record["start_s"] * SYMBOL_RATE - start) < 1
        assert abs(record["offset_hz"] - OFFSET) < 10 and abs(record["esn0_db"] - 20) < 3
        assert abs(record["carrier_hz"] - 437e6 - OFFSET) < 10
    status = [message for message in messages["status"] if message["lock"]][-1]
    assert status["modulation"] == "qpsk" and abs(status["offset_hz"] - OFFSET) < 10

# auto_receiver says what it found, in its getters and in tags on the first symbol.
assert automatic.modulation() == "qpsk" and abs(automatic.symbol_rate() - SYMBOL_RATE) < 1
first = {str(item.key): pmt.to_python(item.value) for item in symbols.tags() if item.offset == 0}
assert first["modulation"] == "qpsk" and abs(first["rx_rate"] - SYMBOL_RATE) < 1

# It takes audio, and its symbols need no sink.
messages = run(costasqpsk.auto_receiver(SAMPLE_RATE, real=True, **FRAMING), clean.real)
assert [bytes(payload) for _, payload in messages["frames"]] == PAYLOADS

# With all=True, each frame names its channel.
band = clean + on_air(np.roll(sent, 250), -15_000)
messages = run(costasqpsk.auto_receiver(SAMPLE_RATE, all=True, **FRAMING), band)
channels = {}
for record, payload in messages["frames"]:
    channels.setdefault(record["channel"], []).append(bytes(payload))
assert channels == {1: PAYLOADS, 2: PAYLOADS}

# A word may be binary. A bad word among good ones gives its frame, unless max_errors is set.
spoilt = sent.copy()
spoilt[STARTS[5] : STARTS[5] + 5] *= -1
samples = on_air(spoilt, OFFSET) + noise(len(signal), 0.01)
binary = f"{int(WORD, 16):032b}"
result = costasqpsk.receive(samples, SAMPLE_RATE, sync_word=binary, frame_bits=40)
assert result.frames == PAYLOADS and result.frames[5].word_errors == 10
strict = costasqpsk.receive(samples, SAMPLE_RATE, max_errors=1, **FRAMING)
assert strict.frames == PAYLOADS[:5] + PAYLOADS[6:]
assert refuses(lambda: costasqpsk.auto_receiver(SAMPLE_RATE, frame_bits=40), "frame_bits")

# A soft bit times 2 Es/N0 is QPSK's log likelihood ratio, whose mean is 2 Es/N0 and whose
# variance is twice that.
result = costasqpsk.receive(noisy, SAMPLE_RATE, soft=True, **FRAMING)
ratios = (result.soft * (2.0 * sent_bits - 1))[200:] * 2 / NOISE_POWER
assert abs(np.mean(ratios) - 20) < 1.5 and abs(np.var(ratios) - 40) < 6
assert np.packbits(result.frames[0].soft > 0).tobytes() == result.frames[0]

print("as promised")
