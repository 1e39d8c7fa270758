#pragma once

#include "dsp/receiver/output/symbol_stream.h"
#include "tag_numbers.h"

#include <vector>

namespace gr::costasqpsk {

//! What the receiver block makes of the tags of its input, and those that it adds.
class receiver_tags
{
public:
    //! The symbol rate is in Hz.
    receiver_tags(double symbol_rate, const dsp::Modulation& modulation);

    //! For the symbols after a change of the settings.
    void change(double symbol_rate, const dsp::Modulation& modulation);

    //! Makes a tag true of the output. False if it cannot be, and is to be dropped.
    bool translate(gr::tag_t& tag) const;
    //! By how many symbol rates a tag retunes the radio.
    double retune(const gr::tag_t& tag, gr::logger& logger);

    //! These give tags whose offsets are the status's symbol.
    std::vector<gr::tag_t> of_lock(const dsp::ReceiverStatus& status) const;
    //! freq_shift and timing_lock, where they differ from the last.
    std::vector<gr::tag_t> of_front_end(const dsp::ReceiverStatus& status);

    //! The offset of these is the place.
    gr::tag_t of_rate(std::uint64_t place) const;
    gr::tag_t of_modulation(std::uint64_t place) const;
    //! The name in a tag that of_modulation made, and empty for any other.
    static std::optional<std::string> new_modulation(const gr::tag_t& tag);

private:
    double d_symbol_rate;
    const dsp::Modulation* d_modulation;
    tag_numbers d_numbers;
    std::optional<double> d_mixer;
    std::optional<bool> d_timing_lock;
};

} // namespace gr::costasqpsk
