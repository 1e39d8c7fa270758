// A stand-in for libairspy, under the real SoapyAirspy. See air.h.
//
// It is an Airspy R2, or with STANDIN_MINI an Airspy Mini.
#include "air.h"

#include <libairspy/airspy.h>

#include <algorithm>
#include <array>

struct airspy_device {
    standin::Stream stream;
};

namespace {

std::array<uint32_t, 2> rates()
{
    if (standin::number("STANDIN_MINI", 0) != 0) {
        return { 6'000'000, 3'000'000 };
    }
    return { 10'000'000, 2'500'000 };
}

int logged(const char* name, double value)
{
    standin::record(name, value);
    return AIRSPY_SUCCESS;
}

} // namespace

void airspy_lib_version(airspy_lib_version_t* version)
{
    *version = { AIRSPY_VER_MAJOR, AIRSPY_VER_MINOR, AIRSPY_VER_REVISION };
}

int airspy_list_devices(uint64_t* serials, int count)
{
    if (count > 0) {
        serials[0] = 1;
    }
    return standin::plugged_in() ? 1 : 0;
}

int airspy_open(airspy_device** device)
{
    if (!standin::plugged_in() || !standin::claim()) {
        return AIRSPY_ERROR_NOT_FOUND;
    }
    *device = new airspy_device;
    return AIRSPY_SUCCESS;
}

int airspy_open_sn(airspy_device** device, uint64_t) { return airspy_open(device); }

int airspy_close(airspy_device* device)
{
    device->stream.stop();
    delete device;
    standin::release();
    return AIRSPY_SUCCESS;
}

// A length of zero asks how many there are.
int airspy_get_samplerates(airspy_device*, uint32_t* buffer, const uint32_t length)
{
    const auto listed = rates();
    *buffer = listed.size();
    std::copy_n(listed.begin(), std::min<std::size_t>(length, listed.size()), buffer);
    return AIRSPY_SUCCESS;
}

int airspy_set_samplerate(airspy_device* device, uint32_t rate)
{
    if (rate != rates()[0] && rate != rates()[1]) {
        return AIRSPY_ERROR_INVALID_PARAM;
    }
    device->stream.air.rate = rate;
    return logged("rate", rate);
}

int airspy_set_freq(airspy_device* device, const uint32_t frequency)
{
    device->stream.air.frequency = frequency;
    return logged("frequency", frequency);
}

int airspy_set_sample_type(airspy_device*, airspy_sample_type type)
{
    return type == AIRSPY_SAMPLE_FLOAT32_IQ ? AIRSPY_SUCCESS : AIRSPY_ERROR_INVALID_PARAM;
}

int airspy_set_lna_gain(airspy_device*, uint8_t step) { return logged("lna", step); }
int airspy_set_mixer_gain(airspy_device*, uint8_t step) { return logged("mixer", step); }
int airspy_set_vga_gain(airspy_device*, uint8_t step) { return logged("vga", step); }
int airspy_set_lna_agc(airspy_device*, uint8_t on) { return logged("agc", on); }
int airspy_set_mixer_agc(airspy_device*, uint8_t on) { return logged("mixer_agc", on); }
int airspy_set_rf_bias(airspy_device*, uint8_t on) { return logged("bias_tee", on); }
int airspy_set_packing(airspy_device*, uint8_t on) { return logged("packing", on); }

int airspy_start_rx(airspy_device* device, airspy_sample_block_cb_fn callback, void* context)
{
    device->stream.start(65'536, [=](standin::Samples samples, int times) {
        const auto count = static_cast<int>(samples.size());
        airspy_transfer transfer{ device, context, samples.data(),
                                  count,  0,       AIRSPY_SAMPLE_FLOAT32_IQ };
        while (times-- > 0) {
            callback(&transfer);
        }
    });
    return AIRSPY_SUCCESS;
}

int airspy_stop_rx(airspy_device* device)
{
    device->stream.stop();
    return AIRSPY_SUCCESS;
}

int airspy_is_streaming(airspy_device* device) { return device->stream.running() ? 1 : 0; }
