// Checks on what a user gives. Each throws std::invalid_argument, naming the parameter.
#pragma once

#include <string>
#include <vector>

namespace gr::costasqpsk::dsp {

//! Returns value if it lies in [low, high].
double in_range(const char* name, double value, double low, double high);
double finite(const char* name, double value);
double positive(const char* name, double value);
//! Returns the place of value among the choices.
std::size_t
one_of(const char* name, const std::string& value, const std::vector<std::string>& choices);

} // namespace gr::costasqpsk::dsp
