#include "fft.h"

#include <fftw3.h>

#include <map>
#include <mutex>
#include <new>

namespace gr::costasqpsk::dsp {
namespace {

fftwf_complex* as_fftw(Sample* samples) { return reinterpret_cast<fftwf_complex*>(samples); }

// gr-fft plans under a lock of its own, so only FFTW's can keep us apart. A thread that is
// planning while that lock is installed releases it without having taken it, hence on loading.
[[maybe_unused]] const bool planner_is_locked = (fftwf_make_planner_thread_safe(), true);

fftwf_plan shared_plan(std::size_t size, Sample* input, Sample* output)
{
    static std::mutex mutex;
    static auto& plans = *new std::map<std::size_t, fftwf_plan>(); // outlives all threads
    const std::scoped_lock lock(mutex);
    fftwf_plan& plan = plans[size];
    if (plan == nullptr) {
        plan = fftwf_plan_dft_1d(
            static_cast<int>(size), as_fftw(input), as_fftw(output), FFTW_FORWARD, FFTW_ESTIMATE);
    }
    return plan;
}

} // namespace

Fft::Buffer Fft::allocate(std::size_t count)
{
    void* memory = fftwf_malloc(count * sizeof(Sample));
    if (memory == nullptr) {
        throw std::bad_alloc();
    }
    return { static_cast<Sample*>(memory), fftwf_free };
}

Fft::Fft(std::size_t smallest, std::size_t largest)
    : d_input(allocate(largest)), d_output(allocate(largest + 1))
{
    for (std::size_t size = smallest; size <= largest; size *= 2) {
        plan_of(size) = shared_plan(size, d_input.get(), d_output.get());
    }
}

const Sample* Fft::transform(std::size_t size)
{
    transform(size, d_output);
    Sample* output = d_output.get();
    output[size] = output[0];
    return output;
}

void Fft::transform(std::size_t size, Buffer& output)
{
    fftwf_execute_dft(plan_of(size), as_fftw(d_input.get()), as_fftw(output.get()));
}

} // namespace gr::costasqpsk::dsp
