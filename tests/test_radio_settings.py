"""What reaches a radio, as the stand-in for its vendor's library logs it."""

import json
import sys

import pytest
from helpers import bit_errors
from radios import CARRIER, KNOWN_RATE, OFFSET, RX, TCP

CONFIGURE = """
import json, sys
from gnuradio.costasqpsk._sources import RadioSettings, drivers
try:
    driver = drivers.open_driver(sys.argv[1])
    tuned = driver.configure(RadioSettings(sys.argv[1], **json.loads(sys.argv[2])))
    driver.stop()
    print("rate", tuned.sample_rate)
except ValueError as error:
    sys.exit(str(error))
"""


def configure(air, source, frequency=CARRIER, **settings):
    """Sets the radio up as rx does, in a fraction of the time."""
    arguments = json.dumps({"frequency": frequency, **settings})
    return air.run(sys.executable, "-c", CONFIGURE, source, arguments)


def receive(air, sent, source, *options):
    done = air.run(*RX, source, *KNOWN_RATE, "--duration", 0.15, *options)
    assert done.returncode == 0
    assert bit_errors(air.received(), sent) == 0
    return json.loads(done.stdout)


@pytest.mark.parametrize(("source", "ppm", "whole"), [("rtlsdr", 60.4, 60), (TCP, -12.6, -13)])
def test_ppm_undoes_the_error_of_the_crystal(air, source, ppm, whole):
    """Left alone, each ppm would move the signal by 138 Hz."""
    sent = air.transmit(crystal_ppm=ppm)
    result = receive(air, sent, source, "--ppm", ppm)
    assert air.history("ppm") == [whole]
    assert result["frequency_hz"] == pytest.approx(CARRIER, abs=0.01)
    assert result["carrier_offset_hz"] == pytest.approx(OFFSET, abs=10)


def test_ppm_beyond_the_dongle_s_register_goes_into_the_tuning(air):
    """librtlsdr writes ppm * 2**24 / 1e6 into 14 signed bits."""
    air.transmit()
    configure(air, "rtlsdr", ppm=600)
    assert air.settings()["ppm"] == 488
    assert air.settings()["frequency"] == pytest.approx(
        (CARRIER - 256e3) * 1.000488 / 1.0006, abs=1
    )
