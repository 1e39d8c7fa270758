#include "settings.h"

#include <cmath>
#include <initializer_list>
#include <sstream>
#include <stdexcept>

namespace gr::costasqpsk::dsp {
namespace {

//! The names are in the order of the enumerators.
template <class Enum>
Enum parse(const char* parameter, const std::string& name, std::initializer_list<const char*> names)
{
    std::string known;
    int index = 0;
    for (const char* candidate : names) {
        if (name == candidate) {
            return static_cast<Enum>(index);
        }
        known += std::string(index++ == 0 ? "" : ", ") + candidate;
    }
    throw std::invalid_argument(std::string(parameter) + " must be one of " + known + "; got '" +
                                name + "'");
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

double in_range(const char* name, double value, double low, double high)
{
    if (value >= low && value <= high) {
        return value;
    }
    std::ostringstream message;
    message << name << " must be from " << low << " to " << high << "; got " << value;
    throw std::invalid_argument(message.str());
}

double finite(const char* name, double value)
{
    if (!std::isfinite(value)) {
        throw std::invalid_argument(std::string(name) + " must be a finite number; got " +
                                    std::to_string(value));
    }
    return value;
}

} // namespace gr::costasqpsk::dsp
