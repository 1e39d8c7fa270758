#pragma once

#include "dsp/core/modulation.h"
#include "dsp/receiver/stage.h"

#include <memory>
#include <optional>

namespace gr::costasqpsk::dsp {

//! The bits of a word in the order sent, as '0' and '1'. See sync_word_cc for its forms.
//! Throws std::invalid_argument.
std::string word_bits(const std::string& word, const Modulation& modulation);

//! A stage that turns and mirrors symbols so that a known word reads right, from the word's
//! first symbol on. That symbol is marked with the word's bit errors.
std::unique_ptr<Stage> make_sync_word(const std::string& word,
                                      std::optional<int> max_errors,
                                      const Modulation& modulation,
                                      bool staggered = false);

} // namespace gr::costasqpsk::dsp
