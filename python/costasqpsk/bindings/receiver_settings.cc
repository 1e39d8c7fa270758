// A receiver's settings, and what they become once checked.
#include "dsp/receiver/output/bit_mapping.h"
#include "receiver_config.h"

#include <pybind11/complex.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::costasqpsk;

void bind_receiver_settings(py::module_& module)
{
    module.attr("least_ratio") = least_ratio;
    module.attr("greatest_ratio") = greatest_ratio;
    module.def("is_differential", &dsp::is_differential);

    py::class_<bit_mapping>(module, "BitMapping")
        .def(py::init<std::string>())
        .def(py::init([](std::vector<gr_complex> points, std::vector<int> symbol_map) {
            bit_mapping mapping("");
            mapping.points = std::move(points);
            mapping.symbol_map = std::move(symbol_map);
            return mapping;
        }));

    py::class_<receiver_config>(module, "Config")
        .def_readonly("max_delay", &receiver_config::max_delay);

    using Number = std::optional<double>;
    using Text = std::optional<std::string>;
    py::class_<receiver_settings>(module, "Settings")
        .def(py::init<Number,
                      Number,
                      double,
                      Text,
                      std::string,
                      Number,
                      double,
                      Number,
                      Text,
                      bool,
                      bool,
                      Number,
                      bool,
                      bit_mapping>())
        .def("check", &check)
        .def("demapper",
             [](const receiver_settings& settings) { return decoding_of(settings).demapper; })
        .def("config",
             [](const receiver_settings& settings, bool named, bool prefers_hint, bool follows) {
                 receiver_config config = config_of(settings);
                 config.signal.named = named;
                 config.signal.prefers_hint = prefers_hint;
                 config.signal.follows = follows;
                 return config;
             });
}
