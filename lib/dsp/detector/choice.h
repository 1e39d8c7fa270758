// What a user can choose about a detector, and the checks on it.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace gr::costasqpsk::dsp {

enum class DetectorKind : std::uint8_t { classical, fourth_power, folding };
enum class Level : std::uint8_t { agc, limiter, none };
enum class Modulation : std::uint8_t { qpsk, oqpsk, pi4_qpsk, qam16, qam64 };

constexpr bool is_qam(Modulation modulation)
{
    return modulation == Modulation::qam16 || modulation == Modulation::qam64;
}

constexpr int samples_per_symbol(Modulation modulation)
{
    return modulation == Modulation::oqpsk ? 2 : 1;
}

struct DetectorChoice {
    DetectorKind kind;
    Level level;
    Modulation modulation;
};

// Everything below throws std::invalid_argument, naming the parameter and its range.

DetectorKind parse_loop(const std::string& name);

//! An empty level is the one that suits the loop and the modulation.
DetectorChoice choose_detector(const std::string& loop,
                               const std::optional<std::string>& level,
                               const std::string& modulation);

} // namespace gr::costasqpsk::dsp
