"""The lists that have an item for each lock."""

import json

import pytest
from gnuradio import costasqpsk
from gnuradio.costasqpsk._reception.lazy_list import LazyList, json_pieces
from gnuradio.costasqpsk._simulation.signals import random_symbols
from hypothesis import given
from hypothesis import strategies as st

from bench.air import Burst, Scene

VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=8,
)


@given(VALUES, st.lists(VALUES, max_size=3))
def test_the_pieces_join_to_what_the_json_module_writes(other, locks):
    def figures(some):
        return {"other": other, "channels": [{"locks": some}]}

    lazy = LazyList(len(locks), locks.__getitem__)
    assert "".join(json_pieces(figures(lazy))) == json.dumps(figures(locks))


def test_an_item_is_made_only_when_its_piece_is_due():
    made = []
    for piece in json_pieces(LazyList(1000, lambda n: made.append(n) or n)):
        if piece == "2":
            break
    assert made == [0, 1, 2]


@pytest.mark.parametrize("whole_band", [False, True])
def test_a_caller_gets_plain_lists(rng, whole_band):
    bursts = [Burst(start, random_symbols(rng, 1000), 20) for start in (500, 3000)]
    samples = Scene(bursts, 5000, ratio=8).samples(rng)
    [found] = (
        costasqpsk.receive_all(samples, 64e3) if whole_band else [costasqpsk.receive(samples, 64e3)]
    )
    assert (type(found.figures["locks"]), type(found.lock_intervals)) == (list, list)
    assert [end - start for start, end in found.lock_intervals] == pytest.approx([1000] * 2, abs=2)
