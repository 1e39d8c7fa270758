#include "stage.h"

#include "dsp/core/processor.h"

#include <algorithm>

namespace gr::costasqpsk::dsp {

void Stage::push(const Sample* in, std::size_t count)
{
    d_buffer.append(in, count);
    d_length += static_cast<std::int64_t>(count);
}

bool Stage::next(Segment& segment)
{
    if (d_finished ? d_length == 0 || covered(d_length) : missing() > 0) {
        return false;
    }
    const auto padding = static_cast<std::size_t>(missing());
    std::fill_n(d_buffer.grow(padding), padding, Sample{});
    const FlushDenormals fast_arithmetic;
    make(segment);
    return true;
}

void Stage::discard_before(std::int64_t index)
{
    const std::int64_t stale = std::clamp(index, d_first, stored_end()) - d_first;
    d_buffer.drop_first(stale);
    d_first += stale;
}

} // namespace gr::costasqpsk::dsp
