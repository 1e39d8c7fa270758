#include "stage.h"

#include "dsp/core/processor.h"

#include <algorithm>

namespace gr::costasqpsk::dsp {

Sample* Stage::grow(std::size_t count)
{
    d_buffer.resize(std::max(d_buffer.size(), d_stored + count));
    d_stored += count;
    return d_buffer.data() + (d_stored - count);
}

void Stage::push(const Sample* in, std::size_t count)
{
    std::copy_n(in, count, grow(count));
    d_length += static_cast<std::int64_t>(count);
}

bool Stage::next(Segment& segment)
{
    if (d_finished ? d_length == 0 || covered(d_length) : missing() > 0) {
        return false;
    }
    const auto padding = static_cast<std::size_t>(missing());
    std::fill_n(grow(padding), padding, Sample{});
    segment.marks.clear();
    const FlushDenormals fast_arithmetic;
    make(segment);
    return true;
}

void Stage::discard_before(std::int64_t index)
{
    // Waiting until most is stale makes the move cheap for each sample.
    const std::int64_t stale = index - d_first;
    if (stale > 2 * (stored_end() - index)) {
        std::copy(input(index), input(stored_end()), d_buffer.data());
        d_stored -= stale;
        d_first = index;
    }
}

} // namespace gr::costasqpsk::dsp
