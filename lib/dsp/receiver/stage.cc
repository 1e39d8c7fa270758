#include "stage.h"

#include "dsp/core/processor.h"

namespace gr::costasqpsk::dsp {

void Stage::push(const Sample* in, std::size_t count)
{
    d_buffer.insert(d_buffer.end(), in, in + count);
    d_length += static_cast<std::int64_t>(count);
}

bool Stage::next(Segment& segment)
{
    if (d_finished ? d_length == 0 || covered(d_length) : missing() > 0) {
        return false;
    }
    d_buffer.resize(d_buffer.size() + missing());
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
        d_buffer.erase(d_buffer.begin(), d_buffer.begin() + stale);
        d_first = index;
    }
}

} // namespace gr::costasqpsk::dsp
