"""The block files, as Companion reads them."""

import re
import shutil
import sys
from pathlib import Path

import pytest
import yaml
from gnuradio import costasqpsk, gr
from support.companion import generate, open_all
from support.helpers import ROOT

from tools.companion.generate import block_files, path_of

GRCC = [sys.executable, shutil.which("grcc")]


def edited(name="tests/saved/flowgraph.grc", **changes):
    """A flowgraph with these blocks' parameters changed. The key "id" replaces a whole block."""
    graph = yaml.safe_load((ROOT / name).read_text())
    for item in [graph["options"] | {"name": "options"}, *graph["blocks"]]:
        parameters = dict(changes.get(item["name"], {}))
        if "id" in parameters:
            item.update(id=parameters.pop("id"), parameters={})
        item["parameters"].update(parameters)
    return graph


def program(air, code):
    """What some code prints, with the saved flowgraph as `graph`."""
    start = "import saved_flowgraph; graph = saved_flowgraph.saved_flowgraph(); "
    return air.run(sys.executable, "-c", start + code).stdout


def drop_in(width):
    """A stock block's parameters under our block's id."""
    return {"id": "costasqpsk_costas_loop_cc", "w": width, "order": "4", "use_snr": "False"}


def test_the_generated_block_files_are_current():
    for name, text in block_files():
        assert path_of(name).read_text() == text, "run ./dev format"


@pytest.mark.parametrize("name", ["flowgraph.grc", "estimated/flowgraph.grc", "band/flowgraph.grc"])
def test_a_saved_flowgraph_still_runs(air, name):
    generate(air, ROOT / "tests/saved" / name)
    assert "all locked" in air.run(sys.executable, "saved_flowgraph.py").stdout


@pytest.mark.parametrize("name", ["receiver", "auto_receiver"])
def test_a_receivers_dialog_is_short(name):
    block = yaml.safe_load(path_of(name).read_text())
    by_id = {item["id"]: item for item in block["parameters"]}
    whole = [by_id.get(item.get("base_key"), {}) | item for item in block["parameters"]]
    general = [item for item in whole if "category" not in item and item.get("hide") != "all"]
    assert len(general) <= 5
    # The Documentation tab shows the class's docstring too.
    assert len(f"{block['documentation']} {getattr(costasqpsk, name).__doc__}".split()) < 170


def test_the_drop_in_has_the_stock_blocks_parameters_and_ports():
    stock, ours = (
        yaml.safe_load(path.read_text())
        for path in (
            Path(gr.prefix(), "share/gnuradio/grc/blocks/digital_costas_loop_cc.block.yml"),
            path_of("costas_loop_cc"),
        )
    )
    assert [item["id"] for item in ours["parameters"]] == [
        item["id"] for item in stock["parameters"]
    ]
    assert (ours["inputs"], ours["outputs"][:4]) == (stock["inputs"], stock["outputs"])


@pytest.mark.parametrize("width", ["width", "None"])
def test_the_drop_in_runs_in_place_of_the_stock_block(air, width):
    generate(air, edited(classical=drop_in(width)))
    assert "all locked" in air.run(sys.executable, "saved_flowgraph.py").stdout


def test_callbacks_are_live(air):
    generate(air, edited(receiver={"symbol_rate": "100000 * width"}))
    code = (
        "graph.set_width(0.04); loop = graph.classical; "
        "print(loop.get_loop_bandwidth(), loop.get_damping_factor(), loop.get_min_freq(), "
        "graph.receiver.get_loop_bandwidth())"
    )
    printed = program(air, code)
    assert "0.04 2.0 -0.8 0.04" in printed
    assert "symbol_rate must be from 1.2 to 10000; got 1" in printed  # logged, and not raised


def test_qam_gets_the_loop_that_serves_it(air):
    qam = {"modulation": "qam16", "level": "default"}
    generate(air, edited(classical=qam, receiver=qam))  # the receiver would refuse any other loop
    assert "folding_loop_cc" in program(air, "print(type(graph.classical))")


SPY = """
from gnuradio import costasqpsk
make_receiver, make_word = costasqpsk.receiver, costasqpsk.sync_word_cc
costasqpsk.receiver = lambda **given: print(
    "range", given["max_offset"] / given["symbol_rate"]) or make_receiver(**given)
costasqpsk.sync_word_cc = lambda *given: print("word", given[2]) or make_word(*given)
import saved_flowgraph
saved_flowgraph.saved_flowgraph()
"""


@pytest.mark.parametrize(
    ("modulation", "max_offset", "share"), [("qpsk", "0", 1 / 8), ("bpsk", "width - width", 1 / 4)]
)
def test_saved_values_that_python_no_longer_takes_keep_their_meaning(
    air, modulation, max_offset, share
):
    receiver = {"modulation": modulation, "max_offset": max_offset}
    generate(air, edited(receiver=receiver, sync_word={"staggered": "True"}))
    said = air.run(sys.executable, "-c", SPY).stdout.splitlines()
    assert {f"range {share}", "word oqpsk"} <= set(said)


AUTO = {"id": "costasqpsk_auto_receiver", "sample_rate": "4000"}
BAD_PARAMETERS = [
    ("classical", {"loop_bw": "2"}, "loop_bw <= 1"),
    ("fourth_power", {"max_freq": "4"}, "max_freq <= 3.14"),
    ("receiver", {"modulation": "bpsk", "detector": "folding"}, "folding"),
    ("receiver", {"modulation": 'qpsk"); exit("'}, "modulation must be"),
    ("receiver", {"modulation": ""}, "modulation must be"),
    ("receiver", {"sync_word": '1ACF"); exit("'}, "sync word must be"),
    ("receiver", {"symbol_rate": "3999"}, "symbol_rate must be from 1.2 to 10000"),
    ("receiver", {"max_delay": "0.001"}, "max_delay must be at least"),
    ("receiver", {"frame_bits": "64"}, "must be given with a sync word"),
    ("receiver", {"sync_word": "EB90", "frame_bits": "6.5"}, "frame_bits must be a whole number"),
    ("receiver", AUTO | {"rolloff": "2"}, "rolloff must be from 0.05 to 1"),
    ("receiver", AUTO | {"symbol_rate": "'fast'"}, "symbol_rate must be a number"),
    ("receiver", AUTO | {"max_offset": "0"}, "max_offset must be above 0"),
    ("sync_word", {"word": "NOTAWORD"}, "sync word must be"),
    ("sync_word", {"word": "EB9"}, "sync word must be"),
    ("sync_word", {"max_errors": "30"}, "max_errors must be"),
]


def test_a_bad_parameter_is_flagged_with_its_cause(air):
    graphs = [edited(**{block: parameters}) for block, parameters, _ in BAD_PARAMETERS]
    for found, (*case, message) in zip(open_all(air, *graphs), BAD_PARAMETERS, strict=True):
        assert message in found.errors, case


def test_grcc_refuses_what_companion_flags(air):
    open_all(air, edited(sync_word={"word": "EB9"}))
    done = air.run(*GRCC, "-o", ".", "0.grc")
    assert done.returncode != 0
    assert "sync word must be" in done.stdout + done.stderr


@pytest.mark.parametrize("language", ["python", "cpp"])
def test_a_sync_word_stays_text_whatever_it_looks_like(air, language):
    binary = "0001101011001111"
    words = {word: word for word in ("EB90", "1E10", "0x1ACF", "1234", "1ACF,FC1D", binary)}
    words |= {'"EB90"': "EB90", "'1A' + 'CF'": "1ACF"}
    graphs = [for_cpp(receiver={"sync_word": typed}, sync_word={"word": typed}) for typed in words]
    for number, graph in enumerate(graphs):
        graph["options"]["parameters"].update(id=f"word{number}", output_language=language)
    generate(air, *graphs)
    for number, word in enumerate(words.values()):
        [source] = air.folder.rglob(f"word{number}.{'cpp' if language == 'cpp' else 'py'}")
        found = re.findall(
            r"sync_word(?:_cc::make\(\s*|_cc\(|=|(?<=\.sync_word) = )(['\"].*?['\"])(?:,\s| or|;)",
            source.read_text(),
        )
        assert [eval(text) for text in found] == [word, word]


def link(constellation="qpsk", coded="False", **receiver):
    """The packets example, in which a stock modulator feeds the receiver."""
    changes = {"qpsk": {"type": constellation}, "modulator": {"differential": coded}}
    return edited("examples/packets.grc", receiver=receiver, **changes)


def test_differential_coding_that_cannot_be_decoded_is_flagged(air):
    only_symbols = link("qpsk", "True", mapping='"gray"')
    only_symbols["connections"] = [
        ["receiver", "status", *one[2:]] if one[1] == "packets" else one
        for one in only_symbols["connections"]
        if one[1] != "frames"
    ]
    *refused, mended, unharmed = open_all(
        air,
        link("qpsk", "True", differential="True"),
        link("qpsk", "True", differential="True", mapping='"gnuradio"'),
        link("qpsk", "True", mapping='"gray"'),
        link("dqpsk", "True", differential="True"),
        only_symbols,
    )
    assert ["DQPSK" in found.errors for found in refused] == [True] * 3
    assert (mended.errors, unharmed.errors) == ("", "")


def test_a_port_for_frames_needs_their_length(air):
    [found] = open_all(air, link(frame_bits="None"))
    assert "set Frame Length" in found.errors


@pytest.mark.parametrize("block", [{}, AUTO], ids=["receiver", "auto_receiver"])
@pytest.mark.parametrize("kinds", [["float"], ["byte", "float"]], ids=["soft", "both"])
def test_the_stream_ports_have_the_blocks_own_numbers(air, block, kinds):
    graph = edited(receiver=block | {"soft": "True", "bits": str("byte" in kinds)})
    for port, kind in enumerate(kinds, 1):
        sink = {"name": f"{kind}s_out", "id": "blocks_null_sink", "parameters": {"type": kind}}
        graph["blocks"].append(graph["blocks"][0] | sink)
        graph["connections"].append(["receiver", str(port), sink["name"], "0"])
    generate(air, graph)
    assert "ran" in program(air, "graph.run(); print('ran')")


def test_an_auto_receiver_of_all_signals_has_only_messages(air):
    graph = edited(receiver=AUTO | {"signals": "all", "bits": "True", "soft": "True"})
    graph["blocks"] = [item for item in graph["blocks"] if item["name"] != "received"]
    graph["connections"].remove(["receiver", "0", "received", "0"])
    generate(air, graph)
    assert "ran" in program(air, "graph.run(); print('ran')")


def test_wiring_only_the_last_port_is_flagged_before_running(air):
    graph = edited(traces={"num_inputs": "1"})
    gone = (["classical", "1"], ["classical", "2"])
    graph["connections"] = [one for one in graph["connections"] if one[:2] not in gone]
    [found] = open_all(air, graph)
    assert "frequency" in found.errors


def for_cpp(**changes):
    """The saved flowgraph, without the stock blocks that have no C++."""
    data = {"id": "blocks_null_source", "type": "byte"}
    graph = edited(options={"output_language": "cpp"}, data=data, **changes)
    gone = {"report", "shaped"}
    graph["blocks"] = [item for item in graph["blocks"] if item["name"] not in gone]
    graph["connections"] = [one for one in graph["connections"] if not gone & set(one)]
    graph["connections"].append(["classical", "0", "receiver", "0"])
    return graph


def test_the_cpp_templates_compile(air):
    receiver = {"detector": "folding", "sync_word": "1ACF,FC1D", "offset": "width"}
    frames = {"frame_bits": "64", "max_errors": "2"}
    generate(air, for_cpp(classical=drop_in("None"), receiver=receiver | frames))
    [source] = air.folder.rglob("saved_flowgraph.cpp")
    for call in ("folding_loop_cc::make", "receiver::make", "receiver->try_change", "bits = 64"):
        assert call in source.read_text()
    done = air.run("c++", "-std=gnu++17", "-fsyntax-only", f"-I{ROOT / 'include'}", source)
    assert done.returncode == 0, done.stderr
