#include "follower.h"

namespace gr::costasqpsk::dsp {
namespace {

// The filter is moved once the carrier is this far from its centre, in rad/symbol. That costs -45
// dB.
constexpr double off_centre = 0.015;
constexpr std::int64_t young_runs = 256;
constexpr std::int64_t runs_in_review = 4;
constexpr double greatest_move = 0.1;
constexpr double greatest_step = 0.07; // rad/sample; a loop that follows more has another signal
constexpr double greatest_period_error = 0.02;
constexpr double by_chance_db = 0.7;        // that the two measures of Es/N0 may differ by
constexpr double clipping_allowance_db = 4; // its errors come in runs

//! The turn that took one sample to the other.
Sample turn_between(Sample before, Sample after)
{
    return times_conjugate(after, before) / (power(before) + 1e-20F);
}

//! A loop that starts as narrow as a long seed allows would be too slow for real oscillators.
double symbols_to_trust(const Seed& seed, const Modulation& modulation)
{
    const double shortfall_db = std::max(0.0, ample_esn0_db(modulation) - seed.esn0_db);
    return std::min<double>(
        { 1.0 * seed.span, 96 * from_db(1.2 * shortfall_db), 1.7 / (seed.least_loop_bw + 1e-9) });
}

//! The loop follows the rate, and the mixer only steps after it.
Bearing steady(Bearing bearing)
{
    bearing.rate = 0;
    return bearing;
}

} // namespace

Follower::Follower(
    Tools& tools, CarrierLoop& loop, const Seed& seed, Direction direction, Track track)
    : d_tools(tools),
      d_modulation(*tools.signal.modulation),
      d_loop(loop),
      d_sign(static_cast<double>(direction)),
      d_track(std::move(track)),
      d_first(d_track.end()),
      d_slicer(Slicer(d_modulation).shape()),
      d_clock(seed.doubt, d_sign),
      d_watch(tools.tables, seed.esn0_db),
      d_stand_ins(tools.filter.history(), d_modulation),
      d_tutor(tools.signal, d_sign < 0 ? seed.taps.mirrored() : seed.taps, seed.span),
      d_time(seed.bearing.after(std::min(d_sign, 0.0), d_modulation).time),
      d_period(seed.bearing.period),
      d_level(seed.bearing.gain),
      d_baseband(tools.filter, steady(seed.bearing.after(std::min(d_sign, 0.0), d_modulation))),
      d_slips(loop.slips()),
      d_breaks(loop.breaks()),
      d_rides_out(clipping().rides_out(seed.bearing.frequency))
{
    const int per_symbol = d_modulation.samples_per_symbol;
    d_esn0_db = seed.esn0_db;
    restrain_loop();
    d_loop.start({ seed.esn0_db,
                   symbols_to_trust(seed, d_modulation),
                   d_sign * 2 * pi * seed.bearing.rate / (per_symbol * per_symbol),
                   clipping().hard() });
    d_errors.restart(1 / (1 + from_db(seed.esn0_db)), 64);
    learn_esn0(seed.esn0_db);
}

void Follower::run(double limit, bool last)
{
    while (!d_ending) {
        const double room = d_sign * (limit - d_time) / d_period;
        if (!last && room < run_length + Baseband::reach + 1 + d_tutor.taps().reach() / 2.0) {
            return;
        }
        if (room > 0) {
            step(static_cast<int>(std::min<double>(run_length, std::ceil(room))));
        } else {
            end_at(d_watch.settle());
        }
    }
}

double Follower::frequency() const
{
    return d_baseband.frequency() + d_residual.value() * d_modulation.samples_per_symbol / (2 * pi);
}

Track::Knot Follower::knot() const
{
    const PhaseTracker& tracker = d_loop.tracker();
    const double residual = tracker.frequency() * d_modulation.samples_per_symbol / d_period;
    return { 0,
             { d_time,
               d_period,
               d_baseband.frequency() + residual / (2 * pi),
               d_baseband.phase_at(d_time) + d_sign * to_radians(tracker.phase()),
               d_level.gain() },
             d_baseband.frequency(),
             d_baseband.phase_at(d_time),
             d_esn0_db,
             d_loop.loop_bw() };
}

void Follower::step(int count)
{
    const Track::Knot start = knot();
    d_course = { 0, d_loop.tracker().phase(), d_loop.tracker().frequency() };
    sample(count);
    correct(count);
    const std::optional<Edge> edge = d_watch.scan(d_symbols.data(), count);
    const bool clock_jumped = follow_clock(count);
    // A preamble of QAM fits any ring, so it says nothing of the level. Where echoes make the
    // data's errors, they add up in the preamble and may carry it to another point.
    const std::optional<float> scatter = scatter_of_preamble(count);
    const bool astray =
        scatter && *scatter < d_noise_share / 3 && d_esn0_db < ample_esn0_db(d_modulation);
    if (d_watch.calm() && !scatter) {
        follow_level(count);
    }
    // These move slowly once a transmission is under way, and their logarithms are dear.
    const std::int64_t runs = (d_track.end() - d_first) / run_length;
    const bool reviews = runs < young_runs || runs % runs_in_review == 0;
    if (reviews && d_watch.calm() && !scatter) {
        // The loop goes by the magnitudes, which a limiter leaves too clean.
        const double by_errors = std::clamp(d_errors.value(), 1e-7, 0.5);
        learn_esn0(std::min(clipping().true_esn0_db(d_loop.esn0_db(), d_tools.signal),
                            to_db((1 - by_errors) / by_errors) + by_chance_db));
    }
    const bool carrier_jumped = std::abs(d_loop.tracker().frequency() - d_residual.value()) >
                                greatest_step + d_loop.loop_bw();
    if (reviews) {
        restrain_loop();
    }
    follow_carrier();
    if (d_tutor.wants(count, d_esn0_db)) {
        study(count);
    }

    if (d_stand_ins.any()) {
        d_stand_ins.restore(d_output.data(), count);
        gather(count);
    } else if (d_watch.calm()) {
        d_level.flatten(d_symbols.data(), points(), count);
    }
    for (int n = 0; d_sign < 0 && n < count; n++) {
        for (Sample* z : { &d_symbols[n], &d_uncorrected[n] }) {
            *z = d_modulation.staggered ? Sample(z->imag(), z->real()) : std::conj(*z);
        }
    }
    d_track.add(start, d_symbols.data(), d_uncorrected.data(), count);
    if (edge) {
        end_at(*edge);
    } else if (astray) {
        end_at({ std::min(d_watch.certain(), d_track.end() - d_first - count), Ending::clutter });
    } else if (d_loop.slips() != d_slips) {
        end_at(d_watch.place_slip(slip_delay()));
    } else if (clock_jumped && !d_watch.falling_silent()) {
        end_at(d_watch.place_slip(3 * run_length));
    } else if (d_loop.breaks() != d_breaks || carrier_jumped) {
        end_at(d_watch.place_break(slip_delay()));
    } else if (!d_tools.signal.in_range(frequency()) ||
               (d_rides_out && clipping().hard() && !clipping().rides_out(frequency()))) {
        end_at(d_watch.settle());
    }
}

void Follower::sample(int count)
{
    const bool staggered = d_modulation.staggered;
    const double half = d_sign * d_period / 2;
    const Taps& taps = d_tutor.taps();
    const int before = 1 + taps.reach();
    const int halves = 2 * count + (staggered ? 2 : 1);
    const int length = halves + 2 * taps.reach();
    Sample* heard = taps ? d_heard.data() : d_halves.data();
    // In the mirror a staggered symbol's Q comes first, so the axes change places.
    const double first = d_time + (staggered && d_sign < 0 ? -half : 0);
    d_baseband.read(first - before * half, half, length, d_level.gain(), heard);
    if (const auto slope = static_cast<float>(d_level.slope() / (2 * run_length)); slope != 0) {
        for (int n = 0; n < length; n++) {
            heard[n] *= 1 + slope * static_cast<float>(n - before - run_length + 1);
        }
    }
    for (int n = 0; d_sign < 0 && n < length; n++) {
        heard[n] = staggered ? Sample(heard[n].imag(), heard[n].real()) : std::conj(heard[n]);
    }
    if (taps) {
        taps.apply(heard, halves, d_halves.data());
    }
}

//! Runs the loop, and decides.
void Follower::correct(int count)
{
    const bool staggered = d_modulation.staggered;
    for (int n = 0; n < count; n++) {
        const Sample* z = &d_halves[2 * n + 1];
        d_uncorrected[n] = { z[0].real(), z[staggered ? 1 : 0].imag() };
    }
    d_stand_ins.find(d_time, d_sign * d_period, count);
    d_stand_ins.process(
        d_loop, staggered ? &d_halves[1] : d_uncorrected.data(), d_output.data(), count);
    gather(count);
    const auto amplitude = static_cast<float>(std::sqrt(1 - d_noise_share));
    kernels::decide(d_slicer, d_symbols.data(), 1 / amplitude, count, &d_decisions[1]);
    d_sums = kernels::sum_run({ d_halves.data(),
                                d_output.data(),
                                d_symbols.data(),
                                points(),
                                d_stand_ins.lost_bits(),
                                count,
                                staggered,
                                amplitude });
}

void Follower::study(int count)
{
    const int first = d_tutor.make_room(count);
    Lesson& lesson = d_tutor.lesson();
    const Taps& taps = d_tutor.taps();
    std::copy_n(taps ? &d_heard[1 + taps.reach()] : &d_halves[1], 2 * count, &lesson.heard[first]);
    std::copy_n(&d_halves[1], 2 * count, &lesson.equalised[first]);
    for (int n = 0; d_watch.calm() && n < count; n++) {
        const Sample point = d_stand_ins.lost(n) ? 0 : points()[n];
        const Sample* z = &d_halves[2 * n + 1];
        Sample* decided = &lesson.decided[first + 2 * n];
        if (d_modulation.staggered) {
            decided[0] = turn_between(d_output[2UL * n], z[0]) * point.real();
            decided[1] = times(turn_between(d_output[2 * n + 1], z[1]), Sample(0, point.imag()));
        } else {
            decided[0] = times(turn_between(d_symbols[n], z[0]), point);
        }
    }
    if (!d_tutor.lesson_complete()) {
        return;
    }
    const double line = d_sign > 0 ? d_tools.tones.line_in(lesson) : 0;
    if (line > 0 && !lesson.idle() &&
        d_tools.tones.on_suspicion(d_baseband.frequency(), line / std::pow(d_level.gain(), 2))) {
        d_baseband.retune(d_baseband.frequency(), d_time); // to be drawn anew
        d_tutor.start_again();
    } else {
        d_tutor.learn(line > 0);
    }
}

//! From the loop's output to symbols.
void Follower::gather(int count)
{
    if (!d_modulation.staggered) {
        std::copy_n(d_output.begin(), count, d_symbols.begin());
        return;
    }
    for (int n = 0; n < count; n++) {
        d_symbols[n] = { d_output[2UL * n].real(), d_output[2 * n + 1].imag() };
    }
}

bool Follower::follow_clock(int count)
{
    float errors = d_sums.timing_errors;
    float changes = d_sums.changes;
    d_decisions[0] = d_decisions[count];
    if (d_modulation.staggered && changes > 1.5F * static_cast<float>(count)) {
        follow_tone(count);
        errors = changes = 0;
    }
    const ClockTracker::Correction by = d_clock.update(
        count, errors / d_timing_slope, changes, d_noise_share / (d_timing_slope * d_timing_slope));
    d_time += d_sign * (count * d_period + by.time);
    d_period =
        std::clamp(d_period + by.period, 1 - greatest_period_error, 1 + greatest_period_error);
    return by.jumped;
}

//! Alternating staggered symbols are one tone, in which time and phase are the same thing. The
//! clock coasts. The loop's detector sees only noise, so what the loop did is undone, and it is
//! steered by what lies between the symbols.
void Follower::follow_tone(int count)
{
    float across = 0;
    for (int n = 0; n < count; n++) {
        const Sample between(d_output[2 * n + 1].real(), d_output[2UL * n].imag());
        across += times_conjugate(between, points()[n]).imag();
    }
    const PhaseTracker& tracker = d_loop.tracker();
    const double strayed = to_radians(tracker.phase() - d_course.at(2L * count, 0).phase);
    const double error = across / static_cast<float>(count) + strayed / 2;
    constexpr double share = 0.6;
    d_loop.nudge(share * error - strayed,
                 share * share * error / (8 * run_length) - tracker.frequency() +
                     d_course.frequency);
}

//! The power of the noise on a run of QAM that mostly repeats every two symbols.
std::optional<float> Follower::scatter_of_preamble(int count) const
{
    if (d_modulation.constant_modulus) {
        return std::nullopt;
    }
    int repeats = 0;
    float scatter = 0;
    for (int n = 2; n < count; n++) {
        if (points()[n] == points()[n - 2]) {
            repeats++;
            scatter += power(d_symbols[n] - d_symbols[n - 2]) / 2;
        }
    }
    return 2 * repeats > run_length ? std::optional(scatter / static_cast<float>(repeats))
                                    : std::nullopt;
}

//! QAM's power depends on its data, so it is held against the decisions'.
void Follower::follow_level(int count)
{
    d_errors.add(d_sums.distance / static_cast<float>(count), count);
    const double due = d_sums.sent * (1 - d_noise_share) + count * d_noise_share;
    const double memory = 40 + 1024 * d_noise_share + (d_modulation.constant_modulus ? 0 : 24);
    d_level.update(d_sums.seen / due, count, memory, d_noise_share);
}

void Follower::restrain_loop()
{
    d_loop.restrain({ clipping().widest_loop(frequency()),
                      clipping().noticeable() ? d_esn0_db - 0.5 : INFINITY,
                      true });
}

//! Keeps the filter on the carrier.
void Follower::follow_carrier()
{
    const int per_symbol = d_modulation.samples_per_symbol;
    d_residual.add(d_loop.tracker().frequency(), run_length);
    if (d_residual.weight() < 128 || std::abs(d_residual.value()) * per_symbol < off_centre) {
        return;
    }
    const double shift = std::clamp(d_residual.value(), -greatest_move, greatest_move);
    const double next_sample = d_time + (d_modulation.staggered && d_sign < 0 ? d_period / 2 : 0);
    d_baseband.retune(d_baseband.frequency() + shift * per_symbol / (2 * pi * d_period),
                      next_sample);
    d_loop.shift_frequency(shift);
    d_residual.restart(0);
}

void Follower::learn_esn0(double esn0_db)
{
    const bool moved =
        std::lround(4 * esn0_db) != std::lround(4 * d_esn0_db) || d_timing_slope == 0;
    d_esn0_db = esn0_db;
    if (moved) {
        const double usable = std::max(esn0_db, least_esn0_db(d_modulation));
        d_noise_share = 1 / (1 + from_db(usable));
        d_timing_slope = d_tools.slope.at(d_modulation, usable);
        d_watch.expect(usable - (d_rides_out ? clipping_allowance_db : 0));
    }
}

void Follower::end_at(Edge edge)
{
    d_track.cut(d_first + edge.symbol);
    d_ending = edge.ending;
}

//! Symbols that the loop may take to report a slip.
int Follower::slip_delay() const
{
    const double harmonic_noise = d_noise_share * d_modulation.symmetry * d_modulation.symmetry;
    return 128 + static_cast<int>(std::min(12 * harmonic_noise * harmonic_noise, 512.0));
}

std::int64_t Follower::certain() const
{
    return d_ending ? d_track.end()
                    : std::min(d_first + d_watch.certain(), d_track.end() - slip_delay());
}

} // namespace gr::costasqpsk::dsp
