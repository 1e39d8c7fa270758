#pragma once

#include <pybind11/pybind11.h>

//! Makes a loop's constructor warn of a call that was meant for the stock block, which has its
//! order and use_snr where ours have damping and max_freq.
inline void warn_of_stock_calls(const pybind11::object& loop_class)
{
    namespace py = pybind11;
    const auto looks_stock = [](const py::args& given) {
        const py::module_ numpy = py::module_::import("numpy");
        const auto is = [&](std::size_t place, const py::object& value, const char* numpy_type) {
            return place < given.size() && (py::isinstance(given[place], py::type::of(value)) ||
                                            py::isinstance(given[place], numpy.attr(numpy_type)));
        };
        return (is(1, py::int_(), "integer") && py::make_tuple(2, 4, 8).contains(given[1])) ||
               is(2, py::bool_(), "bool_");
    };
    const py::object construct = loop_class.attr("__init__");
    const auto checked = [=](const py::object& self,
                             const py::args& given,
                             const py::kwargs& named) {
        if (looks_stock(given) &&
            PyErr_WarnEx(PyExc_UserWarning,
                         "this loop takes damping and max_freq after loop_bw, not order and "
                         "use_snr. For the stock block's arguments, use "
                         "costasqpsk.costas_loop_cc(loop_bw, order, use_snr); if you do mean the "
                         "damping, write damping=",
                         1) != 0) {
            throw py::error_already_set();
        }
        construct(self, *given, **named);
    };
    py::options options;
    options.disable_function_signatures(); // help() keeps the real one, from the docstring
    loop_class.attr("__init__") = py::cpp_function(
        checked, py::is_method(loop_class), construct.attr("__doc__").cast<std::string>().c_str());
}
