// What the Python receiver is built from.
#include "dsp/receiver/receiver.h"
#include "dsp/receiver/rehearsal.h"
#include "receiver_block.h"

#include <gnuradio/costasqpsk/classical_loop_cc.h>
#include <gnuradio/costasqpsk/folding_loop_cc.h>
#include <gnuradio/costasqpsk/fourth_power_loop_cc.h>
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::costasqpsk;
using namespace pybind11::literals;

namespace {

py::object as_its_class(const std::shared_ptr<loop_cc>& block)
{
    if (const auto classical = std::dynamic_pointer_cast<classical_loop_cc>(block)) {
        return py::cast(classical);
    }
    if (const auto fourth_power = std::dynamic_pointer_cast<fourth_power_loop_cc>(block)) {
        return py::cast(fourth_power);
    }
    return py::cast(std::dynamic_pointer_cast<folding_loop_cc>(block));
}

std::string kind_of(const dsp::Sighting& sighting)
{
    static const std::array<const char*, 5> names = {
        "no_clock", "no_carrier", "unsure", "other_modulation", "out_of_range"
    };
    return names.at(static_cast<std::size_t>(sighting.kind));
}

std::vector<dsp::RehearsedLock>
rehearse(const py::array_t<dsp::Sample, py::array::c_style | py::array::forcecast>& samples,
         const std::string& modulation,
         double samples_per_symbol,
         double rolloff,
         double hint,
         double max_offset)
{
    const dsp::SignalDescription signal{
        &dsp::modulation_named(modulation), samples_per_symbol, rolloff, hint, max_offset, true
    };
    const py::gil_scoped_release unlocked;
    return dsp::rehearse(signal, samples.data(), samples.size());
}

py::array_t<float> take_eye(loop_cc& receiver)
{
    std::vector<float> traces;
    {
        const py::gil_scoped_release unlocked;
        traces = take_eye_of(receiver);
    }
    const py::ssize_t length = dsp::EyeTap::trace_length;
    return py::array_t<float>({ static_cast<py::ssize_t>(traces.size()) / length, length },
                              traces.data());
}

} // namespace

void bind_receiver(py::module_& module)
{
    module.def(
        "receiver_block",
        [](const std::string& modulation,
           double samples_per_symbol,
           double rolloff,
           double hint,
           double max_offset,
           bool named,
           bool equalise,
           bool draws_eye,
           double symbol_rate,
           double max_delay,
           const std::string& loop,
           std::optional<double> loop_bw) {
            const dsp::SignalDescription signal{ &dsp::modulation_named(modulation),
                                                 samples_per_symbol,
                                                 rolloff,
                                                 hint,
                                                 max_offset,
                                                 named,
                                                 equalise,
                                                 draws_eye };
            return as_its_class(
                make_receiver_block({ signal, symbol_rate, max_delay, loop, loop_bw }));
        },
        "modulation"_a,
        "samples_per_symbol"_a,
        "rolloff"_a,
        "hint"_a,
        "max_offset"_a,
        "named"_a,
        "equalise"_a,
        "draws_eye"_a,
        "symbol_rate"_a,
        "max_delay"_a,
        "loop"_a,
        "loop_bw"_a);
    module.def("least_delay", &dsp::Receiver::least_delay, "samples_per_symbol"_a, "rolloff"_a);
    module.def("usual_delay", &dsp::Receiver::usual_delay, "samples_per_symbol"_a, "rolloff"_a);

    py::class_<dsp::RehearsedLock>(module, "RehearsedLock")
        .def_readonly("start", &dsp::RehearsedLock::from)
        .def_readonly("end", &dsp::RehearsedLock::to)
        .def_readonly("symbols", &dsp::RehearsedLock::symbols)
        .def_readonly("frequency", &dsp::RehearsedLock::frequency)
        .def_readonly("esn0_db", &dsp::RehearsedLock::esn0_db);
    module.def("rehearse", &rehearse);

    py::class_<dsp::Sighting>(module, "Sighting")
        .def_property_readonly("kind", &kind_of)
        .def_readonly("frequency", &dsp::Sighting::frequency)
        .def_readonly("esn0_db", &dsp::Sighting::esn0_db)
        .def_property_readonly("modulation", [](const dsp::Sighting& sighting) {
            return sighting.modulation != nullptr ? sighting.modulation->name : "";
        });
    module.def("sighting_of", &sighting_of, "receiver"_a);

    py::class_<dsp::Corrections>(module, "Corrections")
        .def_readonly("blanked", &dsp::Corrections::blanked)
        .def_readonly("carriers", &dsp::Corrections::carriers)
        .def_readonly("image", &dsp::Corrections::image)
        .def_readonly("equalised", &dsp::Corrections::equalised)
        .def_readonly("equaliser_gain_db", &dsp::Corrections::equaliser_gain_db)
        .def_readonly("fading", &dsp::Corrections::fading);
    module.def("take_eye_of", &take_eye);
    module.def("corrections_of", &corrections_of, "receiver"_a);
}
