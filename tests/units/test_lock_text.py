"""The lock display's words follow the reasons that the blocks give."""

import re

from gnuradio.costasqpsk._reception.reasons import REASONS
from gnuradio.costasqpsk._views.lock_text import ADVICE
from support.helpers import ROOT


def test_each_reason_of_a_loop_has_advice_and_no_advice_is_for_an_unknown_reason():
    source = (ROOT / "lib/dsp/carrier/supervisor.cc").read_text()
    body = source.partition("CarrierLoop::reason()")[2].partition("\n}")[0]
    assert ADVICE.keys() - REASONS.keys() == set(re.findall(r'"(\w+)"', body))
