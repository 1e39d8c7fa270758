#include "demodulator.h"

namespace gr::costasqpsk::dsp {

Demodulator::Demodulator(DemodulatorTools& tools,
                         const Acquisition& acquisition,
                         double direction,
                         Track track)
    : d_tools(tools),
      d_track(std::move(track)),
      d_rides_out_clipping(tools.history.clipping().rides_out(acquisition.sync.frequency)),
      d_clock(acquisition.sync.period,
              acquisition.covariance,
              direction,
              d_modulation.staggered,
              acquisition.sync.time - (direction < 0 ? acquisition.sync.period : 0)),
      d_carrier(direction < 0 ? tools.backward_loop : tools.loop,
                tools.filter,
                d_modulation,
                acquisition,
                d_clock),
      d_equaliser(tools.signal,
                  direction < 0 ? acquisition.taps.mirrored() : acquisition.taps,
                  acquisition.span),
      d_level(acquisition.sync.gain),
      d_noise(d_modulation, tools.timing_detector, acquisition.esn0_db),
      d_fade(d_modulation, acquisition, d_noise.share())
{
}

void Demodulator::run_to(double time)
{
    while (!d_ending &&
           symbols_to(time) >= run_length + (clock_is_adrift() ? ClockTracker::look_ahead : 0) +
                                   Baseband::reach + 1 + d_equaliser.taps().reach() / 2.0) {
        step(run_length);
    }
}

EndCause Demodulator::finish_at(double time, const char* reason)
{
    while (!d_ending) {
        if (const double left = symbols_to(time); left > 0) {
            step(static_cast<int>(std::min<double>(run_length, std::ceil(left))));
        } else {
            end_at(d_edges.settle({ reason }));
        }
    }
    return d_ending->cause;
}

void Demodulator::step(int count)
{
    SpectrumHistory& history = d_tools.history;
    Baseband& mixer = d_carrier.mixer();
    const CarrierLoop& loop = d_carrier.loop();
    const double direction = d_clock.direction();
    const std::int64_t done = d_track.end() - d_first;
    // A retune to the same frequency drops what the mixer has filtered, after the history has
    // changed.
    const auto filter_anew = [&] { mixer.retune(mixer.frequency(), d_clock.time()); };

    // Before the run: put back what the front end took from the signal itself, and find the clock
    // again if data is about to follow an idle pattern.
    const auto read_without = [&](const Cleaning& cleaning) {
        return d_tools.filter.without(cleaning, [&] {
            Baseband same(d_tools.filter,
                          { d_clock.time(), 1, mixer.frequency(), mixer.phase_at(d_clock.time()) },
                          mixer.passband());
            SymbolRun run(d_run.staggered, count);
            read(same, run);
            return d_carrier.predict(run);
        });
    };
    while (d_cleaning.puts_back(d_clock.time(),
                                d_clock.time() + direction * count,
                                count,
                                mixer.frequency(),
                                d_noise,
                                read_without)) {
        filter_anew();
        d_tone = d_tone == Tone::none ? Tone::none : Tone::was_signal;
    }
    if (clock_is_adrift()) {
        find_clock_again();
    }

    // The state in which the run is read, for the track.
    const double time = d_clock.time();
    const double residual =
        loop.costas().frequency() * d_modulation.samples_per_symbol / d_clock.period();
    const Track::SyncPoint start{ d_track.end(),
                                  { time,
                                    d_clock.period(),
                                    mixer.frequency() + residual / (2 * pi),
                                    mixer.phase_at(time) +
                                        direction * to_radians(loop.costas().phase()),
                                    d_level.gain(),
                                    0,
                                    d_clock.deviation(d_noise.timing_variance()) },
                                  mixer.frequency(),
                                  mixer.phase_at(time),
                                  d_noise.esn0_db(),
                                  loop.loop_bw() };

    // The signal's path.
    d_run.count = count;
    read(mixer, d_run);
    mark_lost_symbols();
    d_headers.map_to_payload(d_run, d_carrier, d_noise);
    d_carrier.correct(d_run);
    d_run.decide(d_slicer, d_noise.amplitude());

    // The tests for an edge come before the feedback, which must not learn from what lies beyond
    // one.
    const std::optional<Edge> edge = d_edges.scan(d_run.symbols.data(), count);
    const Check faded = d_fade.check(d_run, start.sync, d_noise, history);
    const bool calm = d_edges.calm();

    // The clock. If it is adrift, the noise after a burst's last idle pattern must not pass for
    // data.
    const int usable = clock_is_adrift() ? static_cast<int>(d_edges.silence_onset() - done) : count;
    const ClockTracker::Correction clock =
        d_clock.update(count,
                       d_noise.timing_errors(d_run, usable, d_track.end() < d_data_until),
                       d_noise.timing_variance());
    if (clock.count && d_tools.signal.counts_symbols) {
        // The data may have begun in the last symbols of the run before.
        d_track.breaks().push_back({ d_track.end() - ClockTracker::look_ahead, *clock.count });
    }

    // The level and the Es/N0. A preamble of QAM fits any ring, so it says nothing of either. The
    // Es/N0 is costly and moves slowly, so later in a transmission it is reviewed only now and
    // then.
    constexpr int young = policy(8192); // symbols
    constexpr int runs_per_review = policy(4);
    const bool reviews = done < young || done / run_length % runs_per_review == 0;
    if (calm && (d_modulation.constant_modulus || !d_run.is_preamble())) {
        d_noise.add_errors(d_run);
        d_level.update(d_run, d_noise.share());
        if (reviews &&
            d_noise.review(history.clipping().true_esn0_db(loop.esn0_db(), d_tools.signal))) {
            d_edges.expect(judged_esn0_db());
        }
    }

    // The carrier.
    if (d_run.is_one_tone) {
        d_carrier.steer_on_tone(d_run);
    }
    if (reviews) {
        d_carrier.limit_bandwidth();
    }
    d_carrier.centre_filter();

    // The equaliser. A spectral line in its errors points to an interfering tone, which is removed
    // instead. If the last such tone was the signal's own, the next would be too.
    if (const TrainingBlock* training = d_equaliser.collect(d_run, d_noise.esn0_db(), calm)) {
        if (direction > 0 && d_tools.tones.has_line(*training) && d_tone != Tone::was_signal &&
            d_tools.tones.on_suspicion(mixer.frequency())) {
            filter_anew();
            d_equaliser.start_again();
            d_cleaning.look_again();
            d_tone = Tone::removed;
        } else {
            d_equaliser.learn();
        }
    }

    // The output has the symbols as they were received: lost ones and headers are restored.
    if (d_run.lost.any()) {
        d_run.symbols = d_run.symbols_in(d_run.output.data());
    } else if (calm) {
        d_level.flatten(d_run);
    }
    d_headers.map_back(d_run);
    if (direction < 0) {
        d_run.mirror(d_run.symbols.data(), count);
        d_run.mirror(d_run.uncorrected.data(), count);
    }
    d_track.add(start, d_run.symbols.data(), d_run.uncorrected.data(), count);

    // The first check that fails ends the transmission, and each has its own place for the edge.
    const double frequency = d_carrier.frequency();
    if (edge) {
        end_at(*edge);
    } else if (faded) {
        end_at({ std::min(d_edges.certain(), d_fade.onset()), { EndCause::loss_of_lock, *faded } });
    } else if (const Check foreign =
                   d_constellation(d_track, count, d_headers.found_header(), d_noise.esn0_db())) {
        end_at({ std::min(d_edges.certain(), done + count - ConstellationCheck::span),
                 { EndCause::interference, *foreign } });
    } else if (clock.jump) {
        end_at(d_edges.place_clock_jump(*clock.jump));
    } else if (const Check strayed =
                   first_refusal({ d_tools.signal.check_range(frequency),
                                   d_rides_out_clipping && history.clipping().hard()
                                       ? Clipping::check_steps(frequency)
                                       : passed })) {
        end_at(d_edges.settle(*strayed));
    }
}

//! Interpolates the matched filter's output at two samples a symbol, scales it to unit RMS and
//! equalises it. That fills the run as far as its uncorrected symbols. The run may start so many
//! symbols after the next one.
void Demodulator::read(Baseband& baseband, SymbolRun& run, double ahead) const
{
    const Taps& taps = d_equaliser.taps();
    const double half = d_clock.direction() * d_clock.period() / 2;
    const int before = 1 + taps.reach();
    const int halves = 2 * run.count + (run.staggered ? 2 : 1);
    const int length = halves + 2 * taps.reach();
    Sample* heard = taps ? run.heard.data() : run.halves.data();
    // Backwards in time, a staggered symbol begins with its Q.
    const double first = d_clock.time() + 2 * half * ahead - (run.staggered && half < 0 ? half : 0);
    baseband.read(first - before * half, half, length, d_level.gain(), heard);
    if (const auto slope = static_cast<float>(d_level.slope() / (2 * run_length)); slope != 0) {
        for (int n = 0; n < length; n++) {
            heard[n] *= 1 + slope * static_cast<float>(n - before - run_length + 1);
        }
    }
    if (half < 0) {
        run.mirror(heard, length);
    }
    if (taps) {
        taps.apply(heard, halves, run.halves.data());
    }
    destagger(&run.halves[1], run.count, run.uncorrected.data(), run.staggered);
}

//! Looks ahead for data after an idle pattern. If there is some, ClockTracker::find_phase() moves
//! the clock to where that data lies nearest to the constellation.
void Demodulator::find_clock_again()
{
    // If the last run was a tone, the Costas loop has taken the clock's drift for the carrier's. A
    // shift of the clock must then turn the loop too.
    const double tone = // rad/symbol
        2 * std::arg(kernels::inner_product(&d_run.halves[1], d_run.halves.data(), run_length));
    // A symbol further from its point, in power, may be the silence after a burst.
    const auto outlier = static_cast<float>(
        std::max(std::pow(d_modulation.half_spacing / 2, 2), fitted(4) * d_noise.share()));
    SymbolRun probe(d_run.staggered);
    const auto fit_at = [&](double shift) {
        read(d_carrier.mixer(), probe, ClockTracker::look_ahead + shift);
        probe.symbols = d_carrier.predict(probe, ClockTracker::look_ahead, to_phase(tone * shift));
        const kernels::Agreement near = kernels::agreement(
            d_slicer, probe.symbols.data(), run_length, d_noise.amplitude(), outlier);
        return (near.count * outlier - near.errors) / d_noise.share();
    };
    fit_at(0);
    probe.decide(d_slicer, d_noise.amplitude());
    // The noise after a burst's last idle pattern must not pass for data. Unlike mistimed data, it
    // is faint both at a symbol and half a symbol later.
    const double faint = 2 * d_noise.share() + std::pow(d_modulation.half_spacing, 2);
    int heard = run_length;
    while (heard > 0 && kernels::power_sums(&probe.halves[2 * heard - 1], 2, 1).power < faint) {
        heard--;
    }
    if (d_noise.timing_errors(probe, heard).weight != 0) {
        d_data_until = d_track.end() + ClockTracker::look_ahead + run_length;
        const double shift =
            d_clock.find_phase(fit_at, tone, d_noise.timing_variance(), d_modulation);
        d_carrier.loop().nudge(tone * shift, 0);
    }
}

//! Marks the run's symbols that lie in or beside a hole that the impulse blanker has left.
void Demodulator::mark_lost_symbols()
{
    constexpr double shortest_hole = fitted(0.5); // symbols; a shorter one is only more noise
    constexpr double blur = policy(0.7); // symbols beside a hole that lose a tenth of their pulse
    const Blanker& blanker = d_tools.history.blanker();
    const double ratio = d_tools.signal.samples_per_symbol;
    const double time = d_clock.time();
    const double step = d_clock.direction() * d_clock.period();
    const double reach = blur + (d_run.staggered ? 0.5 : 0); // a staggered symbol's Q comes later
    const auto [from, to] = std::minmax({ time, time + step * d_run.count });
    d_run.lost.reset();
    for (auto hole = blanker.first_hole_after(std::llround((from - blur) * ratio));
         hole != blanker.holes().end();
         ++hole) {
        const double first = (static_cast<double>(hole->first) - 0.5) / ratio;
        const double end = (static_cast<double>(hole->end) - 0.5) / ratio;
        if (first - reach >= to) {
            break;
        }
        for (int n = 0; end - first >= shortest_hole && n < d_run.count; n++) {
            const double own = time + step * n;
            d_run.lost[n] = d_run.lost[n] || (own > first - reach && own < end + blur);
        }
    }
}

void Demodulator::end_at(const Edge& edge)
{
    d_track.cut(d_first + edge.symbol);
    d_ending = edge.ending;
}

//! The Es/N0 that the EdgeDetector expects. The errors of hard clipping come in runs, and must not
//! pass for an edge.
double Demodulator::judged_esn0_db() const
{
    constexpr double clipping_allowance_db = fitted(4.0);
    return d_noise.usable_db() - (d_rides_out_clipping ? clipping_allowance_db : 0);
}

std::int64_t Demodulator::certain() const
{
    return d_ending ? d_track.end()
                    : std::min({ d_first + d_edges.certain(),
                                 d_first + d_fade.onset(),
                                 d_track.end() - ConstellationCheck::span });
}

} // namespace gr::costasqpsk::dsp
