#pragma once

#include <gnuradio/block.h>

#include <optional>
#include <string>

namespace gr::costasqpsk {

/*!
 * \brief Turns locked QPSK symbols so that a known word reads right.
 *
 * Tries all four rotations with I and Q swapped and not. A new orientation holds from the
 * first symbol of the word, which gets a sync_word tag with the count of bit errors. Every
 * symbol comes out, at the offset that it had going in.
 */
class sync_word_cc : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<sync_word_cc>;

    /*!
     * \param word 6 to 32 hexadecimal digits. Bits go to I and Q in turn, and 1 is negative.
     *        "A,B" is word A on I and word B on Q.
     * \param max_errors wrong bits to accept. Empty allows as many as keep false matches
     *        under one in 1e7 symbols.
     * \param staggered the symbols are de-staggered OQPSK.
     */
    static sptr make(const std::string& word,
                     std::optional<int> max_errors = std::nullopt,
                     bool staggered = false);
};

} // namespace gr::costasqpsk
