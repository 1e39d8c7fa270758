#include "choice.h"

#include "dsp/core/checks.h"

#include <stdexcept>

namespace gr::costasqpsk::dsp {
namespace {

//! The names are in the order of the enumerators.
template <class Enum>
Enum parse(const char* parameter, const std::string& name, const std::vector<std::string>& names)
{
    return static_cast<Enum>(one_of(parameter, name, names));
}

} // namespace

DetectorKind parse_loop(const std::string& name)
{
    return parse<DetectorKind>("loop", name, { "classical", "fourth-power", "folding" });
}

DetectorChoice choose_detector(const std::string& loop,
                               const std::optional<std::string>& level,
                               const std::string& modulation)
{
    DetectorChoice choice{ parse_loop(loop),
                           Level::agc,
                           parse<Modulation>("modulation",
                                             modulation,
                                             { "qpsk", "oqpsk", "pi4-qpsk", "qam16", "qam64" }) };
    const bool folding = choice.kind == DetectorKind::folding;
    const bool qam = is_qam(choice.modulation);
    if (level) {
        choice.level = parse<Level>("level", *level, { "agc", "limiter", "none" });
    } else if (folding && !qam) {
        choice.level = Level::limiter;
    }
    if (qam && !folding) {
        throw std::invalid_argument("the " + loop + " loop cannot serve modulation " + modulation +
                                    "; use the folding loop");
    }
    if (qam && choice.level == Level::limiter) {
        throw std::invalid_argument("level must be agc or none for modulation " + modulation +
                                    ": a limiter erases its amplitudes");
    }
    return choice;
}

} // namespace gr::costasqpsk::dsp
