#include "fft.h"

#include "array_kernels.h"
#include "fft_kernels.h"
#include "vectors.h"

#include <fftw3.h>

#include "work.h"
#include <map>
#include <mutex>
#include <new>
#include <vector>

namespace gr::costasqpsk::dsp {
namespace {

fftwf_complex* as_fftw(Sample* samples) { return reinterpret_cast<fftwf_complex*>(samples); }

// gr-fft plans under a lock of its own, so only FFTW's can keep us apart. A thread that is
// planning while that lock is installed releases it without having taken it, hence on loading.
[[maybe_unused]] const bool planner_is_locked = (fftwf_make_planner_thread_safe(), true);

// FFTW's estimated plans take three times as long for each sample from here on as for an eighth.
constexpr std::size_t least_divided = 8192;
constexpr std::size_t most_divided = 65536;

} // namespace

struct Fft::Plan {
    fftwf_plan plan = nullptr;
    std::vector<float> twiddles; // if it transforms the eighths apart
};

namespace {

Fft::Plan make_plan(std::size_t size, Sample* input, Sample* output)
{
    const int parts = size >= least_divided && size <= most_divided ? 8 : 1;
    const int length = static_cast<int>(size) / parts;
    Fft::Plan made;
    made.plan = fftwf_plan_many_dft(1,
                                    &length,
                                    parts,
                                    as_fftw(input),
                                    nullptr,
                                    1,
                                    length,
                                    as_fftw(output),
                                    nullptr,
                                    1,
                                    length,
                                    FFTW_FORWARD,
                                    FFTW_ESTIMATE);
    for (int first = 0; parts > 1 && first < length; first += max_lanes) {
        for (int row = 2; row < 2 * parts; row++) {
            const int part = row / 2;
            for (int n = first; n < first + max_lanes; n++) {
                const double angle = -2 * pi * part * n / static_cast<double>(size);
                made.twiddles.push_back(
                    static_cast<float>(row % 2 == 0 ? std::cos(angle) : std::sin(angle)));
            }
        }
    }
    return made;
}

const Fft::Plan* shared_plan(std::size_t size, Sample* input, Sample* output)
{
    static std::mutex mutex;
    static auto& plans = *new std::map<std::size_t, Fft::Plan>(); // outlives all threads
    const std::scoped_lock lock(mutex);
    Fft::Plan& plan = plans[size];
    if (plan.plan == nullptr) {
        plan = make_plan(size, input, output);
    }
    return &plan;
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
    : d_input(allocate(largest)),
      d_output(allocate(largest + 1)),
      d_eighths(allocate(largest < least_divided ? 1 : std::min(largest, most_divided)))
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
    const Plan& plan = *plan_of(size);
    count_work(Step::butterfly, static_cast<double>(size) * trailing_zeros(size));
    count_work(Step::transform, 1);
    if (plan.twiddles.empty()) {
        fftwf_execute_dft(plan.plan, as_fftw(d_input.get()), as_fftw(output.get()));
        return;
    }
    const auto eighth = static_cast<int>(size / 8);
    kernels::split_eighths(d_input.get(), eighth, d_eighths.get());
    fftwf_execute_dft(plan.plan, as_fftw(d_eighths.get()), as_fftw(output.get()));
    kernels::join_eighths(output.get(), plan.twiddles.data(), eighth);
}

float circular_powers(const Sample* bins, std::size_t size, int first, int count, float* out)
{
    float greatest = 0;
    for (int done = 0, part = 0; done < count; done += part) {
        const std::size_t bin = (first + done) & (size - 1);
        part = std::min(count - done, static_cast<int>(size - bin));
        greatest = std::max(greatest, kernels::powers_of(bins + bin, part, out + done));
    }
    return greatest;
}

} // namespace gr::costasqpsk::dsp
