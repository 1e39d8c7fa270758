#include <pybind11/pybind11.h>

namespace py = pybind11;

void bind_blocks(py::module_& module);
void bind_arrays(py::module_& module);
void bind_modulations(py::module_& module);
void bind_receiver(py::module_& module);
void bind_receiver_settings(py::module_& module);
void bind_streams(py::module_& module);
void bind_trace(py::module_& module);

PYBIND11_MODULE(_native, module)
{
    py::module_::import("gnuradio.gr"); // registers the blocks' base classes
    module.attr("version") = COSTASQPSK_VERSION;
    bind_blocks(module);
    bind_arrays(module);
    bind_modulations(module);
    bind_trace(module);
    bind_receiver_settings(module);
    bind_receiver(module);
    bind_streams(module);
}
