"""Rates and frequencies, as names carry them and as people type them."""

import pytest
from gnuradio.costasqpsk._sources.names import read_name
from gnuradio.costasqpsk._units import parse_hertz


@pytest.mark.parametrize(
    ("name", "facts"),
    [
        ("gqrx_20240101_120000_137100000_1024000_fc.raw", ("cf32", 1.024e6, 137.1e6)),
        ("GQRX 20240101 120000 137100000 1024000 FC (copié).RAW", ("cf32", 1.024e6, 137.1e6)),
        ("baseband_137900000Hz_12-00-00_01-01-2024.wav", ("wav", None, 137.9e6)),
        ("SDRSharp_20240101_120000Z_137100000Hz_IQ.wav", ("wav", None, 137.1e6)),
        ("HDSDR_20240101_120000Z_137100kHz_RF.WAV", ("wav", None, 137.1e6)),
        ("pass 137.1 MHz 2.4Msps.cu8", ("cu8", 2.4e6, 137.1e6)),
        ("137,1MHz 100kHz 200kHz.cu8", ("cu8", None, None)),
        ("cu8", (None, None, None)),
    ],
)
def test_names_that_carry_facts(name, facts):
    assert tuple(vars(read_name(name)).values()) == facts


@pytest.mark.parametrize(
    "text", ["72k", "72e3", "72000", "72K", "0.072MHz", "72 kHz", "72kBd", "72 kS/s", ".072m"]
)
def test_ways_to_write_a_rate(text):
    assert parse_hertz(text) == 72000


@pytest.mark.parametrize("text", ["", "k", "72,000", "nan", "inf", "72kk", "1e999"])
def test_what_is_not_a_rate(text):
    with pytest.raises(ValueError, match="is not a number such as"):
        parse_hertz(text)
