// What is done to every sample or symbol on its way in or out, where NumPy takes several passes.
#include "common.h"
#include "dsp/core/filter_bank.h"
#include "dsp/core/spectrogram.h"
#include "dsp/receiver/demod/track_kernels.h"
#include "dsp/receiver/estimate/constellation.h"
#include "dsp/receiver/frontend/input_kernels.h"

namespace {

template <class Integer>
Array<float> scaled(const py::array_t<Integer, py::array::c_style>& values, float zero, float scale)
{
    Array<float> out(values.size());
    const kernels::Integers stored{ values.data(), sizeof(Integer), std::is_signed_v<Integer> };
    kernels::scale_integers(stored, values.size(), zero, scale, out.mutable_data());
    return out;
}

Array<std::int8_t> softened(const Array<float>& values, float scale)
{
    Array<std::int8_t> out(values.size());
    kernels::soft_values(values.data(), values.size(), scale, out.mutable_data());
    return out;
}

//! For each block of symbols, the sums of error times error, error times point and point times
//! point.
Array<float> decision_sums(const Samples& symbols, const std::string& modulation, int block)
{
    Array<float> out({ symbols.size() / block, py::ssize_t{ 3 } });
    const Slicer slicer(modulation_named(modulation));
    for (py::ssize_t n = 0; n < out.shape(0); n++) {
        const auto sums = kernels::agreement(slicer, symbols.data(n * block), block, 1, INFINITY);
        std::copy_n(
            std::array{ sums.errors, sums.along, sums.points }.begin(), 3, out.mutable_data(n));
    }
    return out;
}

bool is_power_of_two(py::ssize_t size) { return size > 1 && (size & (size - 1)) == 0; }

Array<float> power_spectra(const Samples& samples, int length)
{
    if (!is_power_of_two(length)) {
        throw std::invalid_argument("length must be a power of two");
    }
    Array<float> out({ samples.size() / length, py::ssize_t{ length } });
    spectrogram(samples.data(), samples.size() / length, length, out.mutable_data());
    return out;
}

Samples spectra_of_blocks(const Samples& samples, int size, int hop)
{
    if (!is_power_of_two(size) || hop < 1 || samples.size() < size) {
        throw std::invalid_argument("size must be a power of two, and the samples fill a block");
    }
    const py::ssize_t blocks = (samples.size() - size) / hop + 1;
    Samples out({ blocks, py::ssize_t{ size } });
    block_spectra(samples.data(), blocks, size, hop, out.mutable_data());
    return out;
}

Samples channel_of(const BankChannel& channel, const Samples& spectra, const Samples& turns)
{
    const auto count = static_cast<py::ssize_t>(channel.weights.size());
    const py::ssize_t kept = count - 2L * channel.margin;
    if (spectra.ndim() != 2 || spectra.shape(0) != turns.size() ||
        !is_power_of_two(spectra.shape(1)) || !is_power_of_two(count) || channel.margin < 0 ||
        kept < 1) {
        throw std::invalid_argument("the spectra, the turns and the channel do not fit together");
    }
    Samples out(turns.size() * kept);
    Sample* samples = out.mutable_data();
    {
        const py::gil_scoped_release unlocked;
        draw_channel(spectra.data(),
                     turns.size(),
                     static_cast<int>(spectra.shape(1)),
                     channel,
                     turns.data(),
                     samples);
    }
    return out;
}

} // namespace

void bind_streams(py::module_& module)
{
    module.def("scale_integers", &scaled<std::uint8_t>);
    module.def("scale_integers", &scaled<std::int8_t>);
    module.def("scale_integers", &scaled<std::uint16_t>);
    module.def("scale_integers", &scaled<std::int16_t>);
    module.def("spectrogram", &power_spectra);
    module.def("block_spectra", &spectra_of_blocks);
    py::class_<BankChannel>(module, "BankChannel")
        .def(py::init<int, std::vector<float>, int>())
        .def("draw", &channel_of);
    module.def("soft_values", &softened);
    module.def("decision_sums", &decision_sums);
}
