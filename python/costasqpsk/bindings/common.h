// What all parts of the extension module need. _native.pyi declares what they bind.
#pragma once

#include "dsp/core/phase.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::costasqpsk;
using namespace gr::costasqpsk::dsp;

//! As an argument, it converts an array of any other type or layout.
template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;
using Samples = Array<Sample>;
using OptionalName = std::optional<std::string>;

void bind_blocks(py::module_& module);
void bind_auto_receiver(py::module_& module);
void bind_arrays(py::module_& module);
void bind_receiver(py::module_& module);
void bind_streams(py::module_& module);
