// The receiver on arrays: its settings, its chain, and the trials that identification runs.
#include "common.h"
#include "dsp/receiver/output/trace_fields.h"
#include "dsp/receiver/trial_demodulation.h"
#include "receiver_config.h"

namespace {

//! The reason, the value, the limit and the rival.
using RefusalFields = std::tuple<std::string, double, double, OptionalName>;

template <class Values>
auto as_array(const Values& values)
{
    return py::array(static_cast<py::ssize_t>(values.size()), values.data());
}

py::dict as_dict(const TraceRecord& record, const TraceUnits& units)
{
    py::dict fields;
    for (const auto& [key, value] : fields_of(record, units)) {
        fields[key] = value;
    }
    return fields;
}

//! The trace's record of a verdict that was reached in Python.
py::dict make_record(const TraceUnits& units,
                     const char* stage,
                     const char* result,
                     double from,
                     double to,
                     double frequency,
                     const std::optional<RefusalFields>& why,
                     double esn0_db)
{
    TraceRecord record{ stage, result, { from, to }, frequency, passed, esn0_db };
    if (why) {
        const auto& [reason, value, limit, rival] = *why;
        record.refusal = { reason.c_str(), value, limit, rival ? rival->c_str() : nullptr };
    }
    return as_dict(record, units);
}

py::tuple take_output(Chain& chain, const TraceUnits& units)
{
    const Chain::Output& output = chain.output();
    py::list reports;
    py::list packets;
    py::list records;
    for (const auto& [status, lock_changed, ending] : output.reports) {
        reports.append(py::make_tuple(status.symbol,
                                      status.locked,
                                      status.frequency,
                                      status.esn0_db,
                                      status.slips,
                                      lock_changed,
                                      status.mixer,
                                      status.loop_bw));
    }
    for (const auto& [lock, bits] : output.packets) {
        packets.append(py::make_tuple(lock, as_array(bits)));
    }
    for (const TraceRecord& record : chain.trace().take()) {
        records.append(as_dict(record, units));
    }
    const ReceiverStatus& latest = chain.status();
    py::tuple taken = py::make_tuple(as_array(output.symbols),
                                     as_array(output.bits),
                                     as_array(output.soft),
                                     reports,
                                     output.words,
                                     output.marks,
                                     as_array(output.uncorrected),
                                     as_array(output.eye).attr("reshape")(-1, EyeTap::trace_length),
                                     output.locks,
                                     packets,
                                     output.frames,
                                     records,
                                     std::tuple(latest.frequency, latest.esn0_db));
    chain.clear_output();
    return taken;
}

auto run_trial(const Samples& samples,
               const std::string& modulation,
               double ratio,
               double rolloff,
               double hint,
               double max_offset,
               double focus)
{
    const auto [locks, why] =
        try_demodulation({ &modulation_named(modulation), ratio, rolloff, hint, max_offset, true },
                         samples.data(),
                         samples.size(),
                         focus);
    return std::pair(
        locks,
        why ? std::optional(std::tuple(why->reason, why->value, why->limit, why->rival))
            : std::nullopt);
}

} // namespace

void bind_receiver(py::module_& module)
{
    module.attr("least_ratio") = least_ratio;
    module.attr("greatest_ratio") = greatest_ratio;
    module.attr("least_retune") = least_retune;
    module.attr("shortest_sure_word") = shortest_sure_word;
    module.attr("longest_word") = longest_word;
    py::class_<bit_mapping>(module, "BitMapping")
        .def(py::init<std::string>())
        .def_readwrite("points", &bit_mapping::points)
        .def_readwrite("symbol_map", &bit_mapping::symbol_map);
    using Number = std::optional<double>;
    py::class_<receiver_settings>(module, "Settings")
        .def(py::init<Number,
                      Number,
                      double,
                      OptionalName,
                      std::string,
                      Number,
                      double,
                      Number,
                      OptionalName,
                      bool,
                      bool,
                      Number,
                      bool,
                      bit_mapping,
                      std::optional<int>,
                      std::optional<int>,
                      bool>())
        .def("check", &check)
        .def("max_delay", [](const receiver_settings& own) { return config_of(own).max_delay; });

    py::class_<TraceUnits>(module, "TraceUnits")
        .def(py::init<double, double, double>())
        .def("record", &make_record);
    py::class_<LockRecord>(module, "LockRecord")
        .def_readonly("start", &LockRecord::start)
        .def_readonly("end", &LockRecord::end)
        .def_readonly("first_symbol", &LockRecord::first_symbol)
        .def_readonly("symbols", &LockRecord::symbols)
        .def_readonly("frequency", &LockRecord::frequency)
        .def_readonly("lowest", &LockRecord::lowest)
        .def_readonly("highest", &LockRecord::highest)
        .def_readonly("esn0_db", &LockRecord::esn0_db)
        .def_readonly("ending", &LockRecord::ending);
    py::class_<DataFrame>(module, "Frame")
        .def_readonly("start", &DataFrame::start)
        .def_readonly("first_symbol", &DataFrame::first_symbol)
        .def_readonly("frequency", &DataFrame::frequency)
        .def_readonly("esn0_db", &DataFrame::esn0_db)
        .def_readonly("word_errors", &DataFrame::word_errors)
        .def_property_readonly("bytes",
                               [](const DataFrame& frame) { return as_array(frame.bytes); })
        .def_property_readonly("soft", [](const DataFrame& frame) { return as_array(frame.soft); });
    const py::call_guard<py::gil_scoped_release> unlocked;
    py::class_<Chain>(module, "Chain")
        .def(py::init([](const receiver_settings& settings,
                         bool named,
                         bool prefers_hint,
                         bool follows,
                         bool draws_eye) {
            receiver_config config = config_of(settings);
            config.signal.named = named;
            config.signal.prefers_hint = prefers_hint;
            config.signal.follows = follows;
            config.signal.draws_eye = draws_eye;
            return std::make_unique<Chain>(config);
        }))
        .def("want",
             [](Chain& chain, bool bits, bool soft, bool packets, bool frames, bool soft_frames) {
                 chain.want({ bits, soft, packets, frames, soft_frames });
             })
        .def("want_trace", [](Chain& chain, bool wanted) { chain.trace().set_wanted(wanted); })
        .def(
            "push",
            [](Chain& chain, const Samples& samples) {
                chain.push(samples.data(), samples.size());
                return chain.output().symbols.size();
            },
            unlocked)
        .def("mark", &Chain::mark)
        .def("retune", &Chain::retune, unlocked)
        .def(
            "flush",
            [](Chain& chain, bool ended) {
                chain.flush(ended ? Chain::end_of_input : Chain::on_request);
            },
            unlocked)
        .def("open_lock", &Chain::open_lock)
        .def("has_locked", &Chain::has_locked)
        .def("take_output", &take_output)
        .def("corrections", [](const Chain& chain) {
            const auto [blanked, carriers, image, equalised, gain_db, fading] = chain.corrections();
            return std::tuple(blanked, carriers, image, equalised, gain_db, fading);
        });

    module.attr("same_start") = same_start;
    module.attr("far_stronger_db") = far_stronger_db;
    module.def("work_done", &work_done);
    py::class_<TrialLock>(module, "TrialLock")
        .def_readonly("symbols", &TrialLock::symbols)
        .def_readonly("frequency", &TrialLock::frequency)
        .def_readonly("esn0_db", &TrialLock::esn0_db)
        .def_readonly("period", &TrialLock::period)
        .def_readonly("start", &TrialLock::start)
        .def_readonly("wander", &TrialLock::wander)
        .def_readonly("independent_share", &TrialLock::independent_share)
        .def_readonly("independent_errors", &TrialLock::independent_errors);
    module.def("try_demodulation", &run_trial, unlocked);
}
