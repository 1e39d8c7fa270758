// A stand-in for libhackrf, under the real SoapyHackRF. See air.h.
#include "air.h"

#include <libhackrf/hackrf.h>

#include <algorithm>
#include <array>
#include <cstdio>

struct hackrf_device {
    standin::Stream stream;
};

namespace {

constexpr std::array<uint32_t, 16> filters = { 1'750'000,  2'500'000,  3'500'000,  5'000'000,
                                               5'500'000,  6'000'000,  7'000'000,  8'000'000,
                                               9'000'000,  10'000'000, 12'000'000, 14'000'000,
                                               15'000'000, 20'000'000, 24'000'000, 28'000'000 };

int logged(const char* name, double value)
{
    standin::record(name, value);
    return HACKRF_SUCCESS;
}

} // namespace

int hackrf_init() { return HACKRF_SUCCESS; }
int hackrf_exit() { return HACKRF_SUCCESS; }
const char* hackrf_error_name(hackrf_error) { return "stand-in error"; }
const char* hackrf_board_id_name(hackrf_board_id) { return "HackRF One"; }

hackrf_device_list_t* hackrf_device_list()
{
    auto* list = new hackrf_device_list_t{};
    list->devicecount = standin::plugged_in() ? 1 : 0;
    return list;
}

void hackrf_device_list_free(hackrf_device_list_t* list) { delete list; }

int hackrf_open_by_serial(const char* const, hackrf_device** device)
{
    if (!standin::claim()) {
        return HACKRF_ERROR_LIBUSB;
    }
    *device = new hackrf_device;
    return HACKRF_SUCCESS;
}

int hackrf_device_list_open(hackrf_device_list_t*, int, hackrf_device** device)
{
    return hackrf_open_by_serial(nullptr, device);
}

int hackrf_close(hackrf_device* device)
{
    device->stream.stop();
    delete device;
    standin::release();
    return HACKRF_SUCCESS;
}

int hackrf_board_id_read(hackrf_device*, uint8_t* value)
{
    *value = 2;
    return HACKRF_SUCCESS;
}

int hackrf_version_string_read(hackrf_device*, char* version, uint8_t length)
{
    std::snprintf(version, length, "stand-in");
    return HACKRF_SUCCESS;
}

int hackrf_board_partid_serialno_read(hackrf_device*, read_partid_serialno_t* numbers)
{
    *numbers = { { 0, 0 }, { 0, 0, 0, 1 } };
    return HACKRF_SUCCESS;
}

int hackrf_si5351c_read(hackrf_device*, uint16_t, uint16_t* value)
{
    *value = 0x51; // on the internal clock
    return HACKRF_SUCCESS;
}

// The widest filter up to this width, or else the narrowest.
uint32_t hackrf_compute_baseband_filter_bw(const uint32_t width)
{
    return *(std::upper_bound(filters.begin() + 1, filters.end(), width) - 1);
}

uint32_t hackrf_compute_baseband_filter_bw_round_down_lt(const uint32_t width)
{
    return hackrf_compute_baseband_filter_bw(width - 1);
}

int hackrf_set_baseband_filter_bandwidth(hackrf_device*, const uint32_t width)
{
    return logged("filter", width);
}

int hackrf_set_sample_rate(hackrf_device* device, const double rate)
{
    device->stream.air.rate = rate;
    logged("filter", hackrf_compute_baseband_filter_bw(static_cast<uint32_t>(0.75 * rate)));
    return logged("rate", rate);
}

int hackrf_set_freq(hackrf_device* device, const uint64_t frequency)
{
    device->stream.air.frequency = static_cast<double>(frequency);
    return logged("frequency", static_cast<double>(frequency));
}

// These two drop what lies between their steps of 8 and 2 dB.
int hackrf_set_lna_gain(hackrf_device*, uint32_t gain)
{
    return gain > 40 ? HACKRF_ERROR_INVALID_PARAM : logged("lna", gain - gain % 8);
}

int hackrf_set_vga_gain(hackrf_device*, uint32_t gain)
{
    return gain > 62 ? HACKRF_ERROR_INVALID_PARAM : logged("vga", gain - gain % 2);
}

int hackrf_set_amp_enable(hackrf_device*, const uint8_t on) { return logged("amplifier", on); }
int hackrf_set_antenna_enable(hackrf_device*, const uint8_t on) { return logged("bias_tee", on); }

int hackrf_start_rx(hackrf_device* device, hackrf_sample_block_cb_fn callback, void* context)
{
    device->stream.start(131'072, [=](const auto& samples, int times) {
        auto bytes = standin::quantise(samples, 0);
        const auto length = static_cast<int>(bytes.size());
        hackrf_transfer transfer{ device, bytes.data(), length, length, context, nullptr };
        while (times-- > 0) {
            callback(&transfer);
        }
    });
    return HACKRF_SUCCESS;
}

int hackrf_stop_rx(hackrf_device* device)
{
    device->stream.stop();
    return HACKRF_SUCCESS;
}

int hackrf_is_streaming(hackrf_device* device)
{
    return device->stream.running() ? HACKRF_TRUE : HACKRF_ERROR_STREAMING_STOPPED;
}

// The module links to these, and a receiver has no business calling them.
int hackrf_start_tx(hackrf_device*, hackrf_sample_block_cb_fn, void*) { return HACKRF_ERROR_OTHER; }
int hackrf_stop_tx(hackrf_device*) { return HACKRF_ERROR_OTHER; }
int hackrf_set_txvga_gain(hackrf_device*, uint32_t) { return HACKRF_ERROR_OTHER; }
