// A stand-in radio for SoapySDR, which the real gr-soapy and gr-uhd drive.
//
// It repeats the cf32 file STANDIN_SIGNAL in real time, as if on the air at STANDIN_CARRIER Hz,
// adds a DC spur, and appends each setting that it is given to the file STANDIN_LOG.
// STANDIN_RATE_FACTOR makes its rate differ from the one asked for. At sample
// STANDIN_OVERFLOW_AT it drops samples and says so; at STANDIN_VANISH_AT it is unplugged.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <complex>
#include <cstdlib>
#include <fstream>
#include <thread>

namespace {

using Clock = std::chrono::steady_clock;
using Names = std::vector<std::string>;

std::string text(const char* variable)
{
    const char* value = std::getenv(variable);
    return value == nullptr ? "" : value;
}

double number(const char* variable, double otherwise)
{
    return text(variable).empty() ? otherwise : std::stod(text(variable));
}

template <class Value>
void record(const std::string& name, const Value& value)
{
    std::ofstream log(text("STANDIN_LOG"), std::ios::app);
    log.precision(12);
    log << name << ' ' << value << '\n';
}

class StandIn : public SoapySDR::Device
{
public:
    explicit StandIn(bool dongle) : d_dongle(dongle)
    {
        std::ifstream file(text("STANDIN_SIGNAL"), std::ios::binary | std::ios::ate);
        d_signal.resize(static_cast<std::size_t>(file.tellg()) / sizeof d_signal[0]);
        file.seekg(0).read(reinterpret_cast<char*>(d_signal.data()),
                           static_cast<std::streamsize>(d_signal.size() * sizeof d_signal[0]));
    }

    size_t getNumChannels(int direction) const override
    {
        return direction == SOAPY_SDR_RX ? 1 : 0;
    }
    Names getStreamFormats(int, size_t) const override { return { SOAPY_SDR_CF32 }; }

    Names listAntennas(int, size_t) const override
    {
        return d_dongle ? Names{ "RX" } : Names{ "TX/RX", "RX2" };
    }
    void setAntenna(int, size_t, const std::string& name) override { record("antenna", name); }

    Names listGains(int, size_t) const override { return { d_dongle ? "TUNER" : "PGA" }; }
    bool hasGainMode(int, size_t) const override { return d_dongle; }
    void setGainMode(int, size_t, bool automatic) override { record("agc", automatic); }
    void setGain(int, size_t, const std::string& name, double gain) override { record(name, gain); }
    SoapySDR::Range getGainRange(int, size_t, const std::string&) const override
    {
        return { 0, d_dongle ? 49.6 : 76 };
    }

    bool hasFrequencyCorrection(int, size_t) const override { return d_dongle; }
    void setFrequencyCorrection(int, size_t, double ppm) override
    {
        record("ppm", static_cast<int>(ppm));
    }

    Names listFrequencies(int, size_t) const override { return { "RF" }; }
    void setFrequency(
        int, size_t, const std::string& name, double frequency, const SoapySDR::Kwargs&) override
    {
        if (name == "RF") {
            d_frequency = frequency;
            record("frequency", frequency);
        }
    }
    double getFrequency(int, size_t, const std::string& name) const override
    {
        return name == "RF" ? d_frequency.load() : 0;
    }
    SoapySDR::RangeList getFrequencyRange(int, size_t, const std::string& name) const override
    {
        return { name == "RF" ? SoapySDR::Range(24e6, 1766e6) : SoapySDR::Range(0, 0) };
    }

    void setSampleRate(int, size_t, double rate) override
    {
        d_rate = rate * number("STANDIN_RATE_FACTOR", 1);
        record("rate", rate);
    }
    double getSampleRate(int, size_t) const override { return d_rate; }
    SoapySDR::RangeList getSampleRateRange(int, size_t) const override
    {
        return d_dongle ? SoapySDR::RangeList{ { 225001, 300000 }, { 900001, 3200000 } }
                        : SoapySDR::RangeList{ { 200e3, 20e6 } };
    }

    SoapySDR::ArgInfoList getSettingInfo() const override
    {
        SoapySDR::ArgInfo bias_tee;
        bias_tee.key = "biastee";
        bias_tee.value = "false";
        bias_tee.type = SoapySDR::ArgInfo::BOOL;
        return d_dongle ? SoapySDR::ArgInfoList{ bias_tee } : SoapySDR::ArgInfoList{};
    }
    void writeSetting(const std::string& key, const std::string& value) override
    {
        record(key, value);
    }

    SoapySDR::Stream* setupStream(int,
                                  const std::string&,
                                  const std::vector<size_t>&,
                                  const SoapySDR::Kwargs&) override
    {
        return reinterpret_cast<SoapySDR::Stream*>(this);
    }
    SoapySDR::ArgInfoList getStreamArgsInfo(int, size_t) const override
    {
        SoapySDR::ArgInfo buffer_length; // newer Companion blocks pass it to an RTL-SDR
        buffer_length.key = "bufflen";
        return { buffer_length };
    }
    size_t getStreamMTU(SoapySDR::Stream*) const override { return 4096; }
    int activateStream(SoapySDR::Stream*, int, long long, size_t) override
    {
        d_started = Clock::now();
        d_active = true;
        return 0;
    }
    int deactivateStream(SoapySDR::Stream*, int, long long) override
    {
        d_active = false;
        return 0;
    }

    int readStream(SoapySDR::Stream*,
                   void* const* buffers,
                   size_t wanted,
                   int& flags,
                   long long&,
                   long timeout_us) override
    {
        flags = 0;
        const auto sent = static_cast<double>(d_sent);
        if (!d_active || sent >= d_vanish_at) {
            std::this_thread::sleep_for(std::chrono::microseconds(std::min(timeout_us, 10000L)));
            return SOAPY_SDR_TIMEOUT;
        }
        if (sent >= d_overflow_at) {
            d_overflow_at = INFINITY;
            d_sent += 12345;
            return SOAPY_SDR_OVERFLOW;
        }
        const auto count = static_cast<size_t>(
            std::min({ static_cast<double>(wanted), 4096.0, d_vanish_at - sent }));
        std::this_thread::sleep_until(d_started + std::chrono::duration<double>(sent / d_rate));
        const auto step = std::polar(1.0, 2 * M_PI * (d_carrier - d_frequency) / d_rate);
        auto* out = static_cast<std::complex<float>*>(buffers[0]);
        for (size_t n = 0; n < count; n++, d_turn *= step) {
            out[n] = d_signal[d_sent++ % d_signal.size()] * std::complex<float>(d_turn) + 0.05F;
        }
        return static_cast<int>(count);
    }

private:
    bool d_dongle;
    std::vector<std::complex<float>> d_signal;
    double d_carrier = number("STANDIN_CARRIER", 0);
    double d_overflow_at = number("STANDIN_OVERFLOW_AT", INFINITY);
    double d_vanish_at = number("STANDIN_VANISH_AT", INFINITY);
    double d_rate = 1e6;
    std::atomic<double> d_frequency = 100e6;
    std::atomic<bool> d_active = false;
    Clock::time_point d_started;
    std::complex<double> d_turn = 1;
    std::size_t d_sent = 0;
};

template <bool dongle>
SoapySDR::KwargsList find(const SoapySDR::Kwargs&)
{
    return text("STANDIN_SIGNAL").empty()
               ? SoapySDR::KwargsList{}
               : SoapySDR::KwargsList{ { { "label", dongle ? "stand-in dongle" : "stand-in" } } };
}

template <bool dongle>
SoapySDR::Device* make(const SoapySDR::Kwargs&)
{
    if (text("STANDIN_SIGNAL").empty()) {
        throw std::runtime_error("No devices found");
    }
    return new StandIn(dongle);
}

const SoapySDR::Registry dongle("rtlsdr", find<true>, make<true>, SOAPY_SDR_ABI_VERSION);
const SoapySDR::Registry generic("standin", find<false>, make<false>, SOAPY_SDR_ABI_VERSION);

} // namespace
