// Stand-in SoapySDR devices, for radios whose own driver cannot be put over a stand-in library.
// The real gr-soapy drives them, and so does the real gr-uhd through uhd-soapysdr. See air.h.
//
//   driver=standin   a plain radio. STANDIN_RATE_FACTOR makes its rate differ from the one asked
//   driver=b200      lists rates up to its master clock, which starts at 16 MHz and follows the
//   rate driver=plutosdr  loses samples without saying so
#include "air.h"

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <stdexcept>

namespace {

using Names = std::vector<std::string>;
using standin::record;

class Plain : public SoapySDR::Device
{
public:
    size_t getNumChannels(int direction) const override
    {
        return direction == SOAPY_SDR_RX ? 1 : 0;
    }
    Names getStreamFormats(int, size_t) const override { return { SOAPY_SDR_CF32 }; }

    Names listAntennas(int, size_t) const override { return { "TX/RX", "RX2" }; }
    void setAntenna(int, size_t, const std::string& name) override
    {
        record("antenna", name == "RX2" ? 2 : 1);
    }

    Names listGains(int, size_t) const override { return { "PGA" }; }
    void setGain(int, size_t, const std::string&, double gain) override { record("gain", gain); }
    SoapySDR::Range getGainRange(int, size_t, const std::string&) const override
    {
        return { 0, 76 };
    }

    Names listFrequencies(int, size_t) const override { return { "RF" }; }
    void setFrequency(
        int, size_t, const std::string& name, double frequency, const SoapySDR::Kwargs&) override
    {
        if (name == "RF") {
            d_air.frequency = frequency;
            record("frequency", frequency);
        }
    }
    double getFrequency(int, size_t, const std::string& name) const override
    {
        return name == "RF" ? d_air.frequency.load() : 0;
    }
    SoapySDR::RangeList getFrequencyRange(int, size_t, const std::string& name) const override
    {
        return { name == "RF" ? SoapySDR::Range(70e6, 6e9) : SoapySDR::Range(0, 0) };
    }

    void setSampleRate(int, size_t, double rate) override
    {
        d_air.rate = std::min(rate, highest_rate()) * standin::number("STANDIN_RATE_FACTOR", 1);
        record("rate", rate);
    }
    double getSampleRate(int, size_t) const override { return d_air.rate; }
    SoapySDR::RangeList getSampleRateRange(int, size_t) const override
    {
        return { { 200e3, highest_rate() } };
    }

    SoapySDR::Stream* setupStream(int,
                                  const std::string&,
                                  const std::vector<size_t>&,
                                  const SoapySDR::Kwargs&) override
    {
        return reinterpret_cast<SoapySDR::Stream*>(this);
    }
    size_t getStreamMTU(SoapySDR::Stream*) const override { return 4096; }
    int activateStream(SoapySDR::Stream*, int, long long, size_t) override
    {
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
                   long) override
    {
        flags = 0;
        if (d_air.overflows() && reports_overflows()) {
            return SOAPY_SDR_OVERFLOW;
        }
        if (d_left == 0) {
            // UHD reads until a time-out when it stops.
            if (!d_active || !d_air.receive(d_packet)) {
                return SOAPY_SDR_TIMEOUT;
            }
            d_left = d_packet.size();
        }
        const size_t count = std::min(wanted, d_left);
        std::copy_n(&d_packet[d_packet.size() - d_left],
                    count,
                    static_cast<std::complex<float>*>(buffers[0]));
        d_left -= count;
        return static_cast<int>(count);
    }

private:
    virtual double highest_rate() const { return 20e6; }
    virtual bool reports_overflows() const { return true; }

    standin::Air d_air;
    standin::Samples d_packet = standin::Samples(4096);
    size_t d_left = 0;
    std::atomic<bool> d_active = false;
};

class B200 : public Plain
{
public:
    void setSampleRate(int direction, size_t channel, double rate) override
    {
        if (rate > 61.44e6) {
            throw std::runtime_error("the rate exceeds the highest master clock");
        }
        d_clock = std::max(d_clock, rate);
        Plain::setSampleRate(direction, channel, rate);
    }

private:
    double highest_rate() const override { return d_clock; }

    double d_clock = 16e6;
};

class Pluto : public Plain
{
    bool reports_overflows() const override { return false; }
};

SoapySDR::KwargsList find(const SoapySDR::Kwargs&)
{
    return standin::plugged_in() ? SoapySDR::KwargsList{ { { "label", "stand-in" } } }
                                 : SoapySDR::KwargsList{};
}

template <class Radio>
SoapySDR::Device* make(const SoapySDR::Kwargs&)
{
    if (!standin::plugged_in()) {
        throw std::runtime_error("No devices found");
    }
    return new Radio;
}

const SoapySDR::Registry plain("standin", find, make<Plain>, SOAPY_SDR_ABI_VERSION);
const SoapySDR::Registry b200("b200", find, make<B200>, SOAPY_SDR_ABI_VERSION);
const SoapySDR::Registry pluto("plutosdr", find, make<Pluto>, SOAPY_SDR_ABI_VERSION);

} // namespace
