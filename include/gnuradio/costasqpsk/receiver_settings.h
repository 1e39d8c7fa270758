#pragma once

#include <gnuradio/gr_complex.h>

#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace gr::costasqpsk {

//! \brief From points to bits: "gray", "gnuradio", or the modulator's own constellation.
struct bit_mapping {
    bit_mapping(const char* name_) : name(name_) {}
    bit_mapping(std::string name_) : name(std::move(name_)) {}
    //! Takes any constellation of gr-digital, which this module does not otherwise need.
    template <class Constellation>
    bit_mapping(const std::shared_ptr<Constellation>& constellation)
        : points(constellation->points()),
          symbol_map(constellation->apply_pre_diff_code() ? constellation->pre_diff_code()
                                                          : std::vector<int>{})
    {
    }

    std::string name; //!< counts only if there are no points
    std::vector<gr_complex> points;
    std::vector<int> symbol_map; //!< the point for each value of the bits; empty counts up
};

//! \brief What a receiver is told. Only the two rates must be given.
struct receiver_settings {
    //! Hz, in any ratio from 1.2 to 10,000.
    std::optional<double> sample_rate;
    std::optional<double> symbol_rate;
    //! Of the root-raised-cosine pulse, 0.05 to 1.
    double rolloff = 0.35;
    //! "classical", "fourth-power" or "folding". Empty is classical, or folding for QAM.
    std::optional<std::string> loop;
    //! Such as "bpsk", "qpsk", "oqpsk", "8psk" or "qam16".
    std::string modulation = "qpsk";
    //! rad/symbol. Empty is automatic.
    std::optional<double> loop_bw;
    //! Hz, where the signal is expected. One that lies there is preferred to any other.
    double offset = 0;
    //! Hz, how far from the offset to search. Empty is the whole band.
    std::optional<double> max_offset;
    //! Resolves the ambiguity of rotation; see sync_word_cc.
    std::optional<std::string> sync_word;
    //! The bits are coded differentially, as they always are in pi4-qpsk.
    bool differential = false;
    //! Adds a second output, with one bit in each byte.
    bool bits = false;
    //! Seconds that a symbol may be held while a weak signal is sought. Empty is 32,768 symbols,
    //! or 4 million samples if that is less.
    std::optional<double> max_delay;
    //! Takes out echoes and tilt where that helps.
    bool equalizer = true;
    //! For all that is made of bits, and for the sync word.
    bit_mapping mapping = "gray";
    //! The sync word's wrong bits to accept. Empty follows Es/N0.
    std::optional<int> max_errors;
    //! The bits after each sync word that make a frame, for the ports frames and soft_frames.
    std::optional<int> frame_bits;
    //! Adds a last output, with a float for each bit as gr-fec's decoders take them.
    bool soft = false;
};

} // namespace gr::costasqpsk
