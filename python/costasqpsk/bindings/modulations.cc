// The description of each modulation, for Python to read.
#include "dsp/costas/choice.h"
#include "dsp/receiver/estimate/constellation.h"
#include "dsp/receiver/output/sync_word.h"

#include <pybind11/complex.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::costasqpsk::dsp;

void bind_modulations(py::module_& module)
{
    py::class_<Modulation>(module, "Modulation")
        .def_readonly("name", &Modulation::name)
        .def_readonly("label", &Modulation::label)
        .def_readonly("points", &Modulation::points)
        .def_readonly("turn_per_symbol", &Modulation::turn_per_symbol)
        .def_readonly("staggered", &Modulation::staggered)
        .def_readonly("samples_per_symbol", &Modulation::samples_per_symbol)
        .def_readonly("bits_per_symbol", &Modulation::bits_per_symbol)
        .def_readonly("symmetry", &Modulation::symmetry)
        .def_readonly("constant_modulus", &Modulation::constant_modulus)
        .def_readonly("grid_side", &Modulation::grid_side)
        .def_readonly("half_spacing", &Modulation::half_spacing)
        .def_property_readonly("plain_psk", &Modulation::plain_psk)
        .def_property_readonly("sector", &Modulation::sector)
        .def_property_readonly("least_esn0_db", &least_esn0_db)
        .def_property_readonly("ample_esn0_db", &ample_esn0_db)
        .def_property_readonly("loops", &loops_for)
        .def("word_bits", [](const Modulation& modulation, const std::string& word) {
            return word_bits(word, modulation);
        });
    module.def("modulations", &modulations, py::return_value_policy::copy);
}
