"""A stand-in rtl_tcp server on loopback, for as long as one command runs.

Usage: rtl_tcp_server.py COMMAND..., where PORT in the command becomes the server's port. It reads
the same environment variables as soapy_device.cc, and exits with the command's status.
"""

import os
import select
import socket
import struct
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

SETTINGS = {1: "frequency", 2: "rate", 3: "manual_gain", 4: "gain_tenths", 5: "ppm", 14: "biastee"}
R820T, GAIN_STEPS = 5, 29
BLOCK = 8192


def serve(listener):
    signal = np.fromfile(os.environ["STANDIN_SIGNAL"], np.complex64)
    end = float(os.environ.get("STANDIN_VANISH_AT", "inf"))
    settings, sent, started = {}, 0, None
    with listener.accept()[0] as client, suppress(OSError, struct.error):
        client.sendall(b"RTL0" + struct.pack(">II", R820T, GAIN_STEPS))
        while sent < end:
            while select.select([client], [], [], 0 if "frequency" in settings else 10)[0]:
                code, value = struct.unpack(">Bi", client.recv(5, socket.MSG_WAITALL))
                settings[SETTINGS.get(code)] = value
                with Path(os.environ["STANDIN_LOG"]).open("a") as log:
                    print(SETTINGS.get(code, code), value, file=log)
            started = started or time.monotonic()
            time.sleep(max(0, started + sent / settings["rate"] - time.monotonic()))
            index = np.arange(sent, sent + BLOCK)
            offset = (float(os.environ["STANDIN_CARRIER"]) - settings["frequency"]) / settings[
                "rate"
            ]
            samples = signal.take(index, mode="wrap") * np.exp(2j * np.pi * offset * index) + 0.05
            client.sendall(np.clip(samples.view(float) * 128 + 128, 0, 255).astype(np.uint8))
            sent += BLOCK


if __name__ == "__main__":
    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=serve, args=[server], daemon=True).start()
        port = str(server.getsockname()[1])
        sys.exit(subprocess.call([word.replace(":PORT", f":{port}") for word in sys.argv[1:]]))
