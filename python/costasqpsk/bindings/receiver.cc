// The receiver on arrays.
#include "dsp/receiver/chain.h"
#include "dsp/receiver/trial_demodulation.h"
#include "receiver_config.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::costasqpsk;

namespace {

using Samples = py::array_t<dsp::Sample, py::array::c_style | py::array::forcecast>;

std::string kind_of(const dsp::Diagnosis& diagnosis)
{
    static const std::array<const char*, 5> names = {
        "no_clock", "no_carrier", "unsure", "other_modulation", "out_of_range"
    };
    return names.at(static_cast<std::size_t>(diagnosis.kind));
}

dsp::TrialResult try_demodulation(const Samples& samples,
                                  const std::string& modulation,
                                  double samples_per_symbol,
                                  double rolloff,
                                  double hint,
                                  double max_offset,
                                  double focus)
{
    const dsp::SignalDescription signal{
        &dsp::modulation_named(modulation), samples_per_symbol, rolloff, hint, max_offset, true
    };
    const py::gil_scoped_release unlocked;
    return dsp::try_demodulation(signal, samples.data(), samples.size(), focus);
}

template <class Values>
Samples as_array(const Values& values)
{
    return Samples(static_cast<py::ssize_t>(values.size()), values.data());
}

py::tuple take_output(dsp::Chain& chain)
{
    const dsp::Chain::Output& output = chain.output();
    py::list reports;
    for (const auto& [status, lock_changed, ending] : output.reports) {
        reports.append(py::make_tuple(status.symbol,
                                      status.locked,
                                      status.frequency,
                                      status.esn0_db,
                                      status.slips,
                                      lock_changed));
    }
    const py::ssize_t length = dsp::EyeTap::trace_length;
    const std::vector<float> eye = chain.receiver().take_eye();
    const py::array_t<float> traces({ static_cast<py::ssize_t>(eye.size()) / length, length },
                                    eye.data());
    py::tuple taken = py::make_tuple(as_array(output.symbols),
                                     reports,
                                     output.words,
                                     output.marks,
                                     as_array(output.uncorrected),
                                     traces,
                                     output.locks,
                                     output.packets);
    chain.clear_output();
    return taken;
}

void bind_chain(py::module_& module)
{
    py::class_<dsp::LockRecord>(module, "LockRecord")
        .def_readonly("start", &dsp::LockRecord::start)
        .def_readonly("end", &dsp::LockRecord::end)
        .def_readonly("first_symbol", &dsp::LockRecord::first_symbol)
        .def_readonly("symbols", &dsp::LockRecord::symbols)
        .def_readonly("frequency", &dsp::LockRecord::frequency)
        .def_readonly("lowest", &dsp::LockRecord::lowest)
        .def_readonly("highest", &dsp::LockRecord::highest)
        .def_readonly("esn0_db", &dsp::LockRecord::esn0_db)
        .def_readonly("ending", &dsp::LockRecord::ending);
    py::class_<dsp::Packet>(module, "Packet")
        .def_readonly("lock", &dsp::Packet::lock)
        .def_property_readonly("bits", [](const dsp::Packet& packet) {
            return py::array_t<std::uint8_t>(static_cast<py::ssize_t>(packet.bits.size()),
                                             packet.bits.data());
        });
    py::class_<dsp::Chain>(module, "Chain")
        .def(py::init([](receiver_config config,
                         const std::vector<std::pair<std::int64_t, double>>& pairs,
                         bool pictures) {
            config.signal.draws_eye = pictures;
            config.signal.diagnoses = true;
            std::vector<dsp::Chain::Mark> marks;
            marks.reserve(pairs.size());
            for (const auto& [sample, retune] : pairs) {
                marks.push_back({ sample, retune });
            }
            return std::make_unique<dsp::Chain>(
                config.signal, config.max_delay, config.loop, config.bits.word, std::move(marks));
        }))
        .def("make_packets",
             [](dsp::Chain& chain, const receiver_config& config) {
                 chain.make_packets(config.bits.packetiser());
             })
        .def("push",
             [](dsp::Chain& chain, const Samples& samples) {
                 const py::gil_scoped_release unlocked;
                 chain.push(samples.data(), samples.size());
                 return chain.output().symbols.size();
             })
        .def("finish", &dsp::Chain::finish, py::call_guard<py::gil_scoped_release>())
        .def("open_lock", &dsp::Chain::open_lock, py::return_value_policy::copy)
        .def("has_locked", &dsp::Chain::has_locked)
        .def("take_output", &take_output)
        .def("status",
             [](dsp::Chain& chain) {
                 const dsp::ReceiverStatus& status = chain.receiver().delivery().status;
                 return std::tuple(status.locked, status.frequency, status.esn0_db);
             })
        .def(
            "trace",
            [](dsp::Chain& chain) { return &chain.receiver().trace(); },
            py::return_value_policy::reference_internal)
        .def("diagnosis", [](dsp::Chain& chain) { return chain.receiver().diagnosis(); })
        .def("corrections", [](dsp::Chain& chain) { return chain.receiver().corrections(); });
}

} // namespace

void bind_receiver(py::module_& module)
{
    module.attr("same_start") = dsp::same_start;
    module.attr("far_stronger_db") = dsp::far_stronger_db;

    py::class_<dsp::TrialLock>(module, "TrialLock")
        .def_readonly("symbols", &dsp::TrialLock::symbols)
        .def_readonly("frequency", &dsp::TrialLock::frequency)
        .def_readonly("esn0_db", &dsp::TrialLock::esn0_db)
        .def_readonly("period", &dsp::TrialLock::period)
        .def_readonly("start", &dsp::TrialLock::start)
        .def_readonly("wander", &dsp::TrialLock::wander)
        .def_readonly("independent_share", &dsp::TrialLock::independent_share)
        .def_readonly("independent_errors", &dsp::TrialLock::independent_errors);
    py::class_<dsp::TrialResult>(module, "TrialResult")
        .def_readonly("locks", &dsp::TrialResult::locks)
        .def_readonly("refusal", &dsp::TrialResult::refusal);
    module.def("try_demodulation", &try_demodulation);
    module.def("work_done", &dsp::work_done);

    py::class_<dsp::Diagnosis>(module, "Diagnosis")
        .def_property_readonly("kind", &kind_of)
        .def_readonly("frequency", &dsp::Diagnosis::frequency)
        .def_readonly("esn0_db", &dsp::Diagnosis::esn0_db)
        .def_property_readonly("modulation", [](const dsp::Diagnosis& diagnosis) {
            return diagnosis.modulation != nullptr ? diagnosis.modulation->name : "";
        });

    py::class_<dsp::Corrections>(module, "Corrections")
        .def_readonly("blanked", &dsp::Corrections::blanked)
        .def_readonly("carriers", &dsp::Corrections::carriers)
        .def_readonly("image", &dsp::Corrections::image)
        .def_readonly("equalised", &dsp::Corrections::equalised)
        .def_readonly("equaliser_gain_db", &dsp::Corrections::equaliser_gain_db)
        .def_readonly("fading", &dsp::Corrections::fading);
    bind_chain(module);
}
