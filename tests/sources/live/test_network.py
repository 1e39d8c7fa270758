"""Raw samples over UDP and TCP, from senders on loopback."""

import itertools
import json
import signal
import socket
import struct
import time
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from support.audio import CARRIER, RATE, SYMBOL_RATE, TOLD, frames_in, picsat, qpsk_audio
from support.frames import PICSAT_FRAMES
from support.helpers import cli
from support.radios import wait_until
from support.senders import LOOPBACK, Running, send_datagrams, tcp_server
from support.stored import CS16, stored, wav

pytestmark = pytest.mark.usefixtures("in_tmp")
ANY_PORT = f"udp://{LOOPBACK}:0"
GQRX_PAYLOAD = 1448  # bytes


@pytest.fixture
def sender():
    with socket.socket(type=socket.SOCK_DGRAM) as one:
        yield one


def test_picsat_over_udp_at_the_pace_of_real_time(recordings, sender):
    with Running(ANY_PORT, "--duration", 5.5, "--symbols", "s.cf32") as rx:
        data = picsat(recordings).tobytes()
        send_datagrams(sender, rx.port(), data, itertools.repeat(GQRX_PAYLOAD), 2 * RATE)
        done = rx.finish()
    assert (done.status, frames_in("s.cf32", done.json)) == (0, PICSAT_FRAMES)


def test_picsat_over_tcp(recordings):
    with tcp_server(lambda client: client.sendall(picsat(recordings))) as address:
        done = cli("rx", address, "--duration", 5.5, "--symbols", "s.cf32", "--json")
    assert (done.status, frames_in("s.cf32", done.json)) == (0, PICSAT_FRAMES)


def test_a_pause_is_waited_for_and_the_time_is_taken_anew(rng, sender):
    """With --all, whose channels have their own count of samples. It pauses in mid-sample."""
    burst = np.r_[qpsk_audio(rng, 2400), np.zeros(5 * RATE, "<i2")]
    data, cut = np.tile(burst, 2)[: 7 * RATE + 4800].tobytes(), burst.nbytes - 4799
    with Running(ANY_PORT, "--all", *TOLD, "--record", "r.rs16") as rx:
        port = rx.port()

        def send(start, end):
            """Each part is taken before the next is sent, so that none can be dropped. A part holds
            a whole burst, since on a busy machine that wait is a pause."""
            for first in range(start, end, 120_000):
                last = min(end, first + 120_000)
                for piece in np.array_split(np.frombuffer(data[first:last], np.uint8), 2):
                    sender.sendto(piece, (LOOPBACK, port))
                wait_until(lambda size=last - 1: Path("r.rs16").stat().st_size >= size)

        wait_until(Path("r.rs16").exists)
        send(0, cut)
        long_enough = time.monotonic() + 1  # the pause that docs/streams.md states
        rx.says("the samples have paused; waiting")
        wait_until(lambda: time.monotonic() > long_enough)  # a busy machine makes pauses too
        resumed = time.time()
        send(cut, len(data))
        rx.says("samples are coming")
        rx.process.send_signal(signal.SIGINT)
        done = rx.finish()
    assert (done.status, Path("r.rs16").read_bytes() == data) == (0, True)
    [channel] = done.json["channels"]
    assert [lock["start_s"] for lock in channel["locks"]] == pytest.approx([0, 6], abs=0.01)
    captures = json.loads(Path("r.sigmf-meta").read_text())["captures"]
    [again] = [one for one in captures if one["core:sample_start"] == len(burst) - 2400]
    times = [
        datetime.fromisoformat(text.replace("Z", "+00:00")).timestamp()
        for text in (again["core:datetime"], channel["locks"][1]["utc"])
    ]
    assert resumed - 1.3 < times[0] < time.time()  # 1.15 s of samples came at once
    assert times[1] == pytest.approx(times[0] + 0.05, abs=0.002)


@pytest.mark.parametrize(("reset", "cause"), [(False, "closed the connection"), (True, "reset")])
def test_a_sender_that_goes_away_leaves_all_that_it_sent(rng, reset, cause):
    audio = qpsk_audio(rng)

    def serve(client):
        client.sendall(audio.tobytes() + b"\0")
        wait_until(
            lambda: Path("r.rs16").exists() and Path("r.rs16").stat().st_size == audio.nbytes
        )
        client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", reset, 0))

    with tcp_server(serve) as address:
        outputs = ["--record", "r.rs16", "--symbols", "s.cf32", "--json"]
        done = cli("rx", address, "--frequency", "435M", *outputs)
    assert (done.status, cause in done.json["error"]) == (2, True)
    assert f"error: {address}: " in done.err
    assert Path("r.rs16").read_bytes() == audio.tobytes()
    [lock] = done.json["locks"]
    assert lock["symbols"] == pytest.approx(3000, abs=3)
    assert lock["carrier_hz"] == pytest.approx(435e6 + CARRIER, abs=1)
    assert done.json["symbol_rate"] == pytest.approx(SYMBOL_RATE, rel=1e-3)
    assert Path("s.cf32").stat().st_size == 8 * done.json["symbols"]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (stored("cf32"), "", "looks like cf32, not rs16; give the right --format"),
        (bytes(70_000) + stored("cu8"), "", "looks like cu8, not rs16"),
        (CS16, "--format cf32 --sample-rate 1M", "looks like integers, not cf32"),
        (b"RTL0" + bytes(8), "", "it is an rtl_tcp server"),
        (wav(), "", "it sends a wav header"),
        (b"220 this is no place for samples\r\n", "", "it sends text"),
        (b"", "", "the sender closed the connection"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_stream_of_something_else_is_refused(data, options, message):
    with tcp_server(lambda client: client.sendall(data)) as address:
        done = cli("rx", address, *options.split())
    assert done.status == 2
    assert f"error: {address}: " in done.err
    assert message in done.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("udp://127.0.0.1:TAKEN", "already in use"),
        ("tcp://127.0.0.1:CLOSED", "cannot connect (Connection refused)"),
        ("udp:TAKEN", "must be udp://HOST:PORT"),
        ("udp://TAKEN", "a port needs a colon"),
        ("tcp://127.0.0.1:http", "must be tcp://HOST:PORT"),
        ("udp://::1:TAKEN", "must be udp://HOST:PORT"),
        ("udp://127.0.0.1:TAKEN/path", "must be udp://HOST:PORT"),
        ("udp://127.0.0.1:65536", "port must be from 0 to 65535"),
        ("tcp://127.0.0.1:0", "port must be from 1 to 65535"),
        ("udp://a..b:TAKEN", "cannot be found"),
        ("upd://127.0.0.1:TAKEN", "must begin with udp://"),
        ("udp://127.0.0.1:0 --format wav", "it carries raw samples"),
        ("udp://127.0.0.1:0 --format cs16", "give --sample-rate"),
        ("udp://127.0.0.1:0 --gain 3", "--gain does not apply to a network stream"),
        ("udp://127.0.0.1:0 --start 0", "--start does not apply to a network stream"),
    ],
)
def test_a_bad_address_names_its_fault_and_writes_nothing(sender, arguments, message):
    sender.bind((LOOPBACK, 0))
    with socket.socket() as closed:
        closed.bind((LOOPBACK, 0))
        for word, one in (("TAKEN", sender), ("CLOSED", closed)):
            arguments = arguments.replace(word, str(one.getsockname()[1]))
        done = cli("rx", *arguments.split(), "--bits", "b")
    assert (done.status, list(Path().iterdir())) == (2, [])
    assert message in done.err
