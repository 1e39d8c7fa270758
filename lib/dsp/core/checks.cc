#include "checks.h"

#include <cmath>
#include <sstream>
#include <stdexcept>

namespace gr::costasqpsk::dsp {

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

double positive(const char* name, double value)
{
    if (value > 0 && std::isfinite(value)) {
        return value;
    }
    std::ostringstream message;
    message << name << " must be a finite number above 0; got " << value;
    throw std::invalid_argument(message.str());
}

std::size_t
one_of(const char* name, const std::string& value, const std::vector<std::string>& choices)
{
    std::string known;
    for (std::size_t n = 0; n < choices.size(); n++) {
        if (value == choices[n]) {
            return n;
        }
        known += (n == 0 ? "" : ", ") + choices[n];
    }
    throw std::invalid_argument(std::string(name) + " must be one of " + known + "; got '" + value +
                                "'");
}

} // namespace gr::costasqpsk::dsp
