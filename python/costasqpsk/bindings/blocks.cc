// The blocks, for flowgraphs.
#include "common.h"
#include "dsp/costas/costas_loop.h"

#include <gnuradio/costasqpsk/classical_loop_cc.h>
#include <gnuradio/costasqpsk/costas_loop_cc.h>
#include <gnuradio/costasqpsk/folding_loop_cc.h>
#include <gnuradio/costasqpsk/fourth_power_loop_cc.h>
#include <gnuradio/costasqpsk/passband_loop_fc.h>
#include <gnuradio/costasqpsk/receiver.h>
#include <gnuradio/costasqpsk/sync_word_cc.h>

using namespace pybind11::literals;

namespace {

template <class Block, class... Bases>
using block_class = py::class_<Block, Bases..., gr::block, gr::basic_block, std::shared_ptr<Block>>;

constexpr const char* loop_arguments = R"(

The output is the input times a unit phasor, with the constellation where the stock block
puts it.
Optional outputs: frequency (rad/sample), phase (rad), error.

Args:
    loop_bw: rad/symbol, 0 to 1, as in digital.costas_loop_cc. None is automatic.
    damping: 0.01 to 100. Give 2, 4 or 8 by name, since the stock block has its order here.
    max_freq: the limit on each side of zero, rad/sample, 0 to pi. With the acquisition
        aid, the default stands for 2 in BPSK.
    level: what the detector sees: "agc", "limiter" or "none". None suits the loop.
    acquire: give a fixed bandwidth the acquisition aid that the automatic mode has.
    modulation: such as "bpsk", "qpsk" or "8psk". "oqpsk" takes two samples a symbol.
)";

void bind_common(py::module_& module)
{
    block_class<loop_cc, gr::sync_block>(module, "loop_cc", "What the loops have in common.")
        .def("set_loop_bandwidth",
             &loop_cc::set_loop_bandwidth,
             "bw"_a,
             "rad/symbol, 0 to 1; None is automatic.")
        .def("set_damping_factor", &loop_cc::set_damping_factor, "df"_a, "0.01 to 100.")
        .def("set_alpha",
             &loop_cc::set_alpha,
             "alpha"_a,
             "Phase gain, 0 to 4. Ends the automatic mode.")
        .def("set_beta",
             &loop_cc::set_beta,
             "beta"_a,
             "Frequency gain, 0 to 4. Ends the automatic mode.")
        .def("set_frequency",
             &loop_cc::set_frequency,
             "freq"_a,
             "rad/sample, clamped to the nearer limit.")
        .def("set_phase", &loop_cc::set_phase, "phase"_a, "rad.")
        .def("set_max_freq", &loop_cc::set_max_freq, "freq"_a, "The upper limit, rad/sample.")
        .def("set_min_freq", &loop_cc::set_min_freq, "freq"_a, "The lower limit, rad/sample.")
        .def("get_loop_bandwidth",
             &loop_cc::get_loop_bandwidth,
             "rad/symbol. In the automatic mode, the present choice: 0 while it searches.")
        .def("get_damping_factor", &loop_cc::get_damping_factor, "The damping factor.")
        .def("get_alpha", &loop_cc::get_alpha, "Phase gain.")
        .def("get_beta", &loop_cc::get_beta, "Frequency gain.")
        .def("get_frequency", &loop_cc::get_frequency, "rad/sample.")
        .def("get_phase", &loop_cc::get_phase, "rad, from -pi to pi.")
        .def("get_max_freq", &loop_cc::get_max_freq, "The upper limit, rad/sample.")
        .def("get_min_freq", &loop_cc::get_min_freq, "The lower limit, rad/sample.")
        .def("get_freq_shift", &loop_cc::get_freq_shift, "The last freq_shift tag, rad/sample.")
        .def("error", &loop_cc::error, "The detector's last output.")
        .def("locked", &loop_cc::locked, "Whether the loop is locked to the chosen modulation.")
        .def("esn0_db", &loop_cc::esn0_db, "Estimated Es/N0 in dB, from -10 to 60.");
}

//! Makes a loop's constructor refuse a call that was meant for the stock block, which has its
//! order where ours have the damping.
void refuse_stock_calls(const py::object& loop_class)
{
    const py::object construct = loop_class.attr("__init__");
    const auto checked = [=](const py::object& self,
                             const py::args& given,
                             const py::kwargs& named) {
        if (given.size() > 1 && py::hasattr(given[1], "__index__") &&
            py::make_tuple(2, 4, 8).contains(given[1])) {
            throw py::value_error("this loop takes damping after loop_bw, not the order. For the "
                                  "stock block's arguments, use costasqpsk.costas_loop_cc(loop_bw, "
                                  "order, use_snr); if you do mean the damping, write damping=");
        }
        construct(self, *given, **named);
    };
    py::options options;
    options.disable_function_signatures(); // help() keeps the real one, from the docstring
    loop_class.attr("__init__") = py::cpp_function(
        checked, py::is_method(loop_class), construct.attr("__doc__").cast<std::string>().c_str());
}

template <class Block>
void bind_loop(py::module_& module, const char* name, const std::string& summary)
{
    block_class<Block, loop_cc, gr::sync_block>(module, name, (summary + loop_arguments).c_str())
        .def(py::init(&Block::make),
             "loop_bw"_a = py::none(),
             "damping"_a = usual_damping,
             "max_freq"_a = 1.0,
             "level"_a = py::none(),
             "acquire"_a = false,
             "modulation"_a = "qpsk");
    refuse_stock_calls(module.attr(name));
}

//! Python's class receiver derives from it, and has the arguments and their documentation.
void bind_receiver_block(py::module_& module)
{
    block_class<receiver>(module, "ReceiverBlock")
        .def(py::init(&receiver::make))
        .def(
            "set_offset",
            &receiver::set_offset,
            "offset"_a,
            "The lock goes on if it stays on the signal, or moves less than a quarter symbol rate.")
        .def("set_max_offset", &receiver::set_max_offset, "max_offset"_a)
        .def("set_symbol_rate", &receiver::set_symbol_rate, "symbol_rate"_a)
        .def("set_modulation", &receiver::set_modulation, "modulation"_a)
        .def("set_loop_bandwidth",
             &receiver::set_loop_bandwidth,
             "bw"_a,
             "rad/symbol, 0 to 1; None is automatic. The lock goes on.")
        .def("try_change",
             &receiver::try_change,
             "sample_rate"_a,
             "symbol_rate"_a,
             "modulation"_a,
             "offset"_a,
             "max_offset"_a,
             "All at once, for sliders. Logs a bad value and returns False, since Qt ends the "
             "program at an exception.")
        .def("flush",
             &receiver::flush,
             "Ends the lock after the samples that have arrived, and gives all that is held.")
        .def("locked", &receiver::locked)
        .def("esn0_db", &receiver::esn0_db)
        .def(
            "carrier_offset_hz", &receiver::carrier_offset_hz, "Where the carrier is in the input.")
        .def("get_loop_bandwidth", &receiver::get_loop_bandwidth);
}

} // namespace

void bind_blocks(py::module_& module)
{
    bind_common(module);
    bind_receiver_block(module);
    bind_auto_receiver(module);
    bind_loop<classical_loop_cc>(
        module, "classical_loop_cc", "Costas loop with the detector sign(I) Q - sign(Q) I.");
    bind_loop<fourth_power_loop_cc>(
        module, "fourth_power_loop_cc", "Costas loop with the detector -Im (I + jQ)^4.");
    bind_loop<folding_loop_cc>(
        module, "folding_loop_cc", "Costas loop that folds the constellation onto one point.");

    block_class<costas_loop_cc, loop_cc, gr::sync_block>(
        module, "costas_loop_cc", R"(Takes the place of digital.costas_loop_cc.

At a fixed bandwidth it is the stock loop, only faster, and it reports lock.
The message port "noise" takes the noise power in dB.

Args:
    loop_bw: rad/symbol, 0 to 1. None is automatic, as in classical_loop_cc.
    order: 2, 4 or 8.
    use_snr: soft decisions at a fixed bandwidth, from the power on the noise port.
)")
        .def(py::init(&costas_loop_cc::make), "loop_bw"_a, "order"_a, "use_snr"_a = false);

    block_class<sync_word_cc>(
        module, "sync_word_cc", R"(Turns locked symbols so that a known word reads right.

Args:
    word: 16 to 128 bits in hexadecimal, or in binary if it has only 0 and 1; 0x forces
        hexadecimal. In QPSK and QAM its bits go to the signs of I and Q in turn, 1 is negative,
        and "A,B" is word A on I and word B on Q. In BPSK and 8-PSK it fills all the bits of its
        symbols.
    max_errors: wrong bits to accept. None follows Es/N0.
    modulation: as for the loops. With "oqpsk", each symbol has both its I and its Q.
)")
        .def(py::init(&sync_word_cc::make),
             "word"_a,
             "max_errors"_a = py::none(),
             "modulation"_a = "qpsk");

    block_class<passband_loop_fc, gr::sync_block>(
        module,
        "passband_loop_fc",
        R"(An analogue Costas loop, simulated on a real passband signal of unit RMS.

Outputs: the filtered arms as I + jQ, and optionally the oscillator's frequency in Hz.

Args:
    loop: "classical", "fourth-power" or "folding".
    sample_rate: Hz.
    carrier: the oscillator's free-running frequency, Hz.
    arm_cutoff: of each one-pole section of the arm filters, Hz.
    gain: K_vco K_pd for a detector of peak 1, rad/s.
    tau1, tau2: the loop filter is (1 + tau2 s) / (tau1 s); seconds.
    arm_order: sections in each arm filter, 0 to 4.
    limiter: scale the arms to unit magnitude before the detector.
)")
        .def(py::init(&passband_loop_fc::make),
             "loop"_a,
             "sample_rate"_a,
             "carrier"_a,
             "arm_cutoff"_a,
             "gain"_a,
             "tau1"_a,
             "tau2"_a,
             "arm_order"_a = 1,
             "limiter"_a = false);
}
