#pragma once

#include <gnuradio/block.h>

#include <optional>
#include <string>

namespace gr::costasqpsk {

/*!
 * \brief Turns locked symbols so that a known word reads right.
 *
 * Tries each rotation, with I and Q swapped and not. A new orientation holds from the
 * first symbol of the word, which gets a sync_word tag with the count of bit errors. Every
 * symbol comes out, at the offset that it had going in.
 */
class sync_word_cc : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<sync_word_cc>;

    /*!
     * \param word 4 to 32 hexadecimal digits, or 16 to 128 binary ones. In QPSK and QAM its bits
     *        go to the signs of I and Q in turn, 1 is negative, and "A,B" is word A on I and word
     *        B on Q. In BPSK and 8-PSK it fills all the bits of its symbols.
     * \param max_errors wrong bits to accept. Empty follows Es/N0, and carries regular words
     *        through bad ones.
     * \param modulation as for the loops. With "oqpsk", each symbol has both its I and its Q.
     */
    static sptr make(const std::string& word,
                     std::optional<int> max_errors = std::nullopt,
                     const std::string& modulation = "qpsk");
};

} // namespace gr::costasqpsk
