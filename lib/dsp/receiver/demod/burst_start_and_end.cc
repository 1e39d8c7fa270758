// How the first and the last symbol of a burst are found.
//
// The search (acquire/) does not find a burst's start. It needs many symbols to be sure of a
// signal, so it gives an Acquisition: the clock, carrier, level and Es/N0 in the middle of a window
// that lies somewhere within the burst. No preamble is assumed, and a threshold on the power could
// not place a weak burst's edge to the symbol. But the receiver has stored its input, so it can
// work outwards from the acquisition, with loops that are already in lock:
//
//       noise         │ burst                                            │ noise
//       ──────────────┼─────────────────────────●────────────────────────┼────────► time
//               ◄─────┴───── backward pass ─ acquisition ─ forward pass ─┴─────►
//           proof   start                                               end   proof
//
// 1. find_burst_start() demodulates the stored input backwards in time from the acquisition, with
//    the same Demodulator that will go forwards. Seen backwards, the start of a burst is an end.
// 2. EdgeDetector watches the demodulated symbols. For each symbol z it takes the log likelihood
//    ratio  L = log p(z | the burst has stopped) - log p(z | the burst goes on),  and keeps the
//    cumulative sum  S = max(0, S + L).  S stays near 0 within the burst, and climbs beyond it.
//    There are four such sums, one for each thing that may lie beyond: silence, a carrier that the
//    loop does not hold, interference, and a cycle slip. Interference is tested only in a signal
//    that is not weak, and a slip only in PSK.
// 3. The pass stops when any sum reaches its threshold. By then it has gone too far: by about eight
//    symbols for a strong signal, and by up to thousands for a weak one. The edge is placed where
//    that sum began its climb, and the symbols beyond it are dropped. The last S = 0 would be the
//    maximum-likelihood estimate. The last S <= 1 is taken, which keeps doubtful symbols.
// 4. The symbols of the backward pass are put into their order in time. The forward pass adds to
//    them from the acquisition on, and finds the burst's end by steps 2 and 3.
//
// Demodulator::step() calls scan() on each run of 32 symbols, and cuts its Track, the list of its
// symbols, at the edge.
//
// So a lock, which is one unbroken stretch of output, starts at the burst's first symbol, and none
// is lost to the loops' pull-in. The price is latency. The Demodulator's other checks (a slow fade,
// a jump of the clock, another constellation) can end either pass too.
//
// The test is the CUSUM of E. S. Page, "Continuous inspection schemes", Biometrika 41, 1954.
#include "burst_start_and_end.h"

#include "demodulator.h"
#include "dsp/receiver/estimate/likelihood.h"

#include <map>
#include <mutex>

namespace gr::costasqpsk::dsp {

//! The backward pass also stops at the time `limit`, up to which the output has already been given.
//! The lock of a burst that began earlier starts at that limit.
Outcome<Arrival>
find_burst_start(DemodulatorTools& tools, const Acquisition& acquisition, double limit)
{
    // The backward pass has a Costas loop of its own, which follows the user's bandwidth too.
    if (tools.backward_loop.fixed_bw() != tools.loop.fixed_bw()) {
        tools.backward_loop.set_loop_bandwidth(tools.loop.fixed_bw());
    }
    Demodulator backward(
        tools, acquisition, Demodulator::backwards, Track(*tools.signal.modulation));
    const EndCause before = backward.finish_at(limit, "end_of_input"); // steps 1 to 3
    Track& track = backward.track();

    // Half of the acquisition's window lies before it. If the loops cannot hold even half of that,
    // the acquisition is refused.
    const int least = acquisition.span / fitted(4);
    if (const Check refusal =
            need_at_least("backward_symbols", static_cast<double>(track.end()), least)) {
        return *refusal;
    }
    track.reverse(); // step 4
    return Arrival{ acquisition, std::move(track), before };
}

namespace {

// The tests, in the order of EndCause, and their names in the trace.
enum Test : std::uint8_t { silence, carrier_lost, interference, slip };
constexpr std::array reasons = { "silence", "carrier_lost", "interference", "phase_slip" };

// These limits are log likelihood ratios.
// A lost carrier and interference need proof_of_ending, which is 16. Silence and a slip may be
// brief, and a lock must contain neither, so they need less.
constexpr float proof_of_brief_ending = fitted(12.0F);
// A symbol adds no more than this to a sum, so one stray symbol cannot reach a threshold.
constexpr float most_per_symbol = policy(2.0F);
// A slip shows only while the phase passes between two lock points, so its symbols may add more.
constexpr float most_for_slip = fitted(4.0F);
// A sum's climb counts from where it last was this low. Doubtful symbols at an edge are thus kept.
constexpr float benefit_of_doubt = policy(1.0F);
// With a sum above this, the trackers stop learning, since the symbols may not be the burst's.
constexpr float suspicion = fitted(5.0F);

constexpr int jump_delay = fitted(3 * run_length); // symbols within which a clock jump is seen

//! The log density of an equal mixture of two densities, from their logs.
float mixture(double a, double b)
{
    return static_cast<float>(std::max(a, b) + std::log((1 + std::exp(-std::abs(a - b))) / 2));
}

} // namespace

//! The four tests' values. Vector types lose their attributes in a template, but a struct does not.
struct Ratios {
    FourFloats of;
};

//! L for each test, as a table over the place of a symbol in its quadrant. The symbols have unit
//! RMS, and the table holds for one modulation at one Es/N0.
struct EdgeLikelihoods {
    static constexpr int side = policy(56); // cells along I and along Q

    EdgeLikelihoods(const Modulation& modulation, int esn0_db)
    {
        const auto noise = static_cast<float>(noise_share_at(esn0_db)); // of unit power
        const Density density(modulation, noise);
        const bool binary = modulation.symmetry == 2;
        constexpr int reach = policy(4); // deviations of the noise beyond the outermost point
        const double outermost = Slicer(modulation)(2).real(); // the point nearest to 2 + 0j
        cells_per_unit = static_cast<float>(
            side / (outermost * std::sqrt(1 - noise) + reach * std::sqrt(noise / 2)));

        // Two weak bursts with a short gap must not be joined. The second one's new phase usually
        // gives it away, but least often in BPSK, whose lock points are furthest apart. So in weak
        // BPSK the proof of silence falls by 1 for each dB.
        constexpr int full_proof_db = fitted(6);
        constexpr float least_proof = fitted(7.0F);
        if (binary && esn0_db < full_proof_db) {
            proof_of_silence = std::max(
                proof_of_silence + static_cast<float>(esn0_db - full_proof_db), least_proof);
        }
        // Further below an ample Es/N0, interference looks like the signal's own noise.
        constexpr double interference_range_db = fitted(7.5);
        const bool tells_interference = esn0_db > ample_esn0_db(modulation) - interference_range_db;
        // In a slip, the phase is taken to be this share of the way to the next lock point.
        const Sample turn = phasor(fitted(0.4) * modulation.sector());

        for (int i = 0; i < side; i++) {
            for (int q = 0; q < side; q++) {
                const Sample z = Sample(std::complex(i + 0.5, q + 0.5)) / cells_per_unit;
                const float goes_on = density.locked(z);
                const auto ratio = [goes_on](float stopped, float most = most_per_symbol) {
                    return std::min(stopped - goes_on, most);
                };
                // Interference is noise of the signal's power. Real noise at zero frequency lies
                // on one axis, where it could pass for BPSK.
                const float round = Density::noise(z, 1);
                const float other =
                    binary ? mixture(round, Density::noise_on_axis(z, noise)) : round;
                const float turned = mixture(density.locked(z * turn), density.locked(z / turn));
                // A test that is off gets a ratio that never raises its sum.
                cells.push_back({ FourFloats{
                    ratio(Density::noise(z, noise)),
                    ratio(density.unlocked(std::abs(z))), // any phase is as likely as another
                    tells_interference ? ratio(other) : -0.5F,
                    modulation.constant_modulus ? ratio(turned, most_for_slip) : 0 } });
            }
        }
        // The last cell is for all symbols beyond the table, which only interference can give.
        cells.push_back({ FourFloats{ 0, 0, most_per_symbol, 0 } });
    }

    float cells_per_unit;
    float proof_of_silence = proof_of_brief_ending;
    std::vector<Ratios> cells;
};

void EdgeDetector::expect(double esn0_db)
{
    // The signal is judged as if it were a little weaker, and never as more than ample. That leaves
    // room for jitter and fading.
    constexpr double allowance_db = fitted(1.5);
    const auto db = static_cast<int>(std::lround(std::clamp(
        esn0_db - allowance_db, least_esn0_db(d_modulation) + 0.5, ample_esn0_db(d_modulation))));

    // Each table is made when it is first needed, and all receivers share it.
    static std::mutex mutex;
    static auto& tables =
        *new std::map<std::pair<std::string, int>, EdgeLikelihoods>; // outlives all threads
    const std::scoped_lock lock(mutex);
    d_table = &tables.try_emplace({ d_modulation.name, db }, d_modulation, db).first->second;
}

std::optional<Edge> EdgeDetector::scan(const Sample* symbols, int count)
{
    // Step 2: S = max(0, S + L), for the four tests side by side. after[n] is S after n symbols.
    // where_greater(a, b, c, d) is a > b ? c : d, for each test.
    std::array<std::int32_t, run_length> cells{};
    kernels::cells_of(symbols, d_table->cells_per_unit, EdgeLikelihoods::side, count, cells.data());
    std::array<Ratios, run_length + 1> after;
    FourFloats sums = after[0].of = d_sums;
    FourFloats highest = sums;
    for (int n = 0; n < count; n++) {
        const FourFloats ratios = d_table->cells[cells[n]].of;
        sums = where_greater(sums, -ratios, sums + ratios, FourFloats{});
        highest = where_greater(highest, sums, highest, sums);
        after[n + 1].of = sums;
    }

    // Step 3: stop at the first symbol at which a sum reaches its threshold.
    FourFloats thresholds{
        d_table->proof_of_silence, proof_of_ending, proof_of_ending, proof_of_brief_ending
    };
    const auto first_proven = [&thresholds](FourFloats values) {
        std::size_t test = 0;
        while (test < tests && values[test] < thresholds[test]) {
            test++;
        }
        return test;
    };
    std::size_t proven = tests;
    if (first_proven(highest) < tests) {
        // The longer a pass has lasted, the less likely the burst is to end at any one symbol.
        constexpr float usual_length = fitted(2000.0F); // symbols
        constexpr float per_log_length = fitted(1.5F);
        thresholds =
            thresholds +
            per_log_length * std::log(std::max(1.0F, static_cast<float>(d_symbols) / usual_length));
        int end = 0;
        while (end < count && proven == tests) {
            proven = first_proven(after[++end].of);
        }
        count = end;
    }

    // Note where each sum began its present climb. That is the edge, if the sum proves one.
    const auto onset_of = [&](std::size_t test, int since) {
        while (since > 0 && after[since].of[test] > benefit_of_doubt) {
            since--;
        }
        return since > 0 ? d_symbols + since : d_onsets[test];
    };
    // Note also the highest recent climb towards a lost carrier, for place_clock_jump(). A climb
    // counts if it is more than one symbol can give.
    d_peak = d_peak_onset < d_symbols - jump_delay ? most_per_symbol : d_peak;
    for (int n = 1; highest[carrier_lost] > d_peak && n <= count; n++) {
        if (after[n].of[carrier_lost] > d_peak) {
            d_peak = after[n].of[carrier_lost];
            d_peak_onset = onset_of(carrier_lost, n);
        }
    }
    for (std::size_t test = 0; test < tests; test++) {
        d_onsets[test] = onset_of(test, count);
    }
    d_sums = after[count].of;
    d_symbols += count;
    return proven < tests ? std::optional(edge_of(proven, thresholds[proven])) : std::nullopt;
}

//! The edge lies at the onset of the test that proved it, with one exception. A weak signal may
//! stop before the loss of its carrier has been proved. If that loss is likely and began well
//! before, the symbols since then are not kept.
Edge EdgeDetector::edge_of(std::size_t test, float limit) const
{
    constexpr int well_before = fitted(64); // symbols
    if (d_sums[carrier_lost] > suspicion + 1 &&
        d_onsets[carrier_lost] < d_onsets[test] - well_before) {
        limit = suspicion + 1;
        test = carrier_lost;
    }
    return { d_onsets[test],
             { static_cast<EndCause>(test), { reasons[test], d_sums[test], limit } } };
}

//! A burst may start or end just short of where the pass must stop, with too few symbols beyond it
//! for a full proof. Half the usual threshold is then enough. So is a sum that has reached the most
//! that the symbols since its onset could add: from one symbol for silence, and from three for the
//! others. A slip is not presumed, since it would cut off symbols that are most likely right.
Edge EdgeDetector::settle(const Refusal& why) const
{
    for (std::size_t test = 0; test < slip; test++) {
        const float half = (test == silence ? proof_of_brief_ending : proof_of_ending) / 2;
        if (d_sums[test] > half) {
            return edge_of(test, half);
        }
        const std::int64_t symbols = d_symbols - d_onsets[test];
        const float most = most_per_symbol * static_cast<float>(symbols);
        if (d_sums[test] >= most && symbols > (test == silence ? 0 : 2)) {
            return edge_of(test, most);
        }
    }
    return { d_symbols, { EndCause::limit, why } };
}

//! The ClockTracker tests whole runs, so it sees a jump late. Mistimed symbols scatter, so the jump
//! is placed at the highest recent climb towards a lost carrier, or else half the delay back.
Edge EdgeDetector::place_clock_jump(const Refusal& why) const
{
    const bool recent = d_peak_onset >= d_symbols - jump_delay;
    return { std::max<std::int64_t>(0, recent ? d_peak_onset : d_symbols - jump_delay / 2),
             { EndCause::slip, why } };
}

bool EdgeDetector::calm() const
{
    return std::max({ d_sums[silence], d_sums[carrier_lost], d_sums[interference] }) < suspicion;
}

} // namespace gr::costasqpsk::dsp
