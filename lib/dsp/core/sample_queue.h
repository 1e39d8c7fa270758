#pragma once

#include "phase.h"

#include <algorithm>
#include <utility>
#include <vector>

namespace gr::costasqpsk::dsp {

//! Samples that lie together in memory. A vector of them would clear its new room, and copy into
//! it, one sample at a time.
class SampleQueue
{
public:
    Sample* data() { return room() + d_first; }
    const Sample* data() const { return reinterpret_cast<const Sample*>(d_room.data()) + d_first; }
    std::size_t size() const { return d_end - d_first; }

    //! Returns the new room, which is not cleared.
    Sample* grow(std::size_t count)
    {
        // Waiting until most is stale makes the move cheap for each sample.
        if (d_first > 2 * size()) {
            std::copy_n(data(), size(), room());
            d_end -= std::exchange(d_first, 0);
        }
        d_end += count;
        d_room.resize(std::max(d_room.size(), 2 * d_end));
        return room() + (d_end - count);
    }
    void append(const Sample* samples, std::size_t count)
    {
        std::copy_n(samples, count, grow(count));
    }
    void drop_first(std::size_t count) { d_first += count; }
    void keep_first(std::size_t count) { d_end = d_first + count; }

private:
    Sample* room() { return reinterpret_cast<Sample*>(d_room.data()); }

    std::vector<float> d_room;
    std::size_t d_first = 0;
    std::size_t d_end = 0;
};

} // namespace gr::costasqpsk::dsp
