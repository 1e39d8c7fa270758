#include "fft.h"

#include <fftw3.h>

#include <map>
#include <mutex>
#include <new>

namespace gr::costasqpsk::dsp {
namespace {

Sample* allocate(std::size_t count)
{
    void* memory = fftwf_malloc(count * sizeof(Sample));
    if (memory == nullptr) {
        throw std::bad_alloc();
    }
    return static_cast<Sample*>(memory);
}

fftwf_complex* as_fftw(Sample* samples) { return reinterpret_cast<fftwf_complex*>(samples); }

fftwf_plan shared_plan(std::size_t size, Sample* input, Sample* output)
{
    static std::mutex mutex;
    static auto& plans = *new std::map<std::size_t, fftwf_plan>(); // outlives all threads
    const std::scoped_lock lock(mutex);
    if (plans.empty()) {
        fftwf_make_planner_thread_safe(); // gr-fft may be planning in another thread
    }
    fftwf_plan& plan = plans[size];
    if (plan == nullptr) {
        plan = fftwf_plan_dft_1d(
            static_cast<int>(size), as_fftw(input), as_fftw(output), FFTW_FORWARD, FFTW_ESTIMATE);
    }
    return plan;
}

} // namespace

Fft::Fft(std::size_t capacity)
    : d_capacity(capacity),
      d_input(allocate(capacity), fftwf_free),
      d_output(allocate(capacity + 1), fftwf_free)
{
}

const Sample* Fft::transform(std::size_t size)
{
    fftwf_plan& plan = d_plans.at(std::ilogb(static_cast<double>(size)));
    if (plan == nullptr) {
        plan = shared_plan(size, d_input.get(), d_output.get());
    }
    Sample* output = d_output.get();
    fftwf_execute_dft(plan, as_fftw(d_input.get()), as_fftw(output));
    output[size] = output[0];
    return output;
}

} // namespace gr::costasqpsk::dsp
