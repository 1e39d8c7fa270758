#pragma once

#include "allowance.h"
#include "dsp/receiver/types/trace.h"
#include "energy_detector.h"
#include "fit_checks.h"
#include "power_segments.h"

namespace gr::costasqpsk::dsp {

constexpr double shortest_burst = policy(32.0); // symbols

//! A window and a frequency that are to be verified.
struct Trial {
    Window window;
    double guess;
    Chance chance;
    double rank; // its candidate's
    Allowance::Purpose purpose;
    bool whole = false; // the transmission has no more to show
};

//! A window in which the energy detector has looked for candidates.
struct SearchWindow {
    Window window;
    double usual_length; // of the windows of its scale, in symbols
    bool shortest;       // of the scales
    bool longest;
    bool open_start; // a transmission may have begun before it
    bool open_end;   // or may go on after it
};

//! What is known of a place before it is tried.
struct Prior {
    double noise_power; // 0 if no lock has measured it
    bool has_tentative; // only a confident acquisition would be an advance
};

//! Cuts a candidate's window at the edges of its bursts, and queues the segments that are worth
//! verifying. Those that are not go to the trace's stage "search".
class TrialPlanner
{
public:
    TrialPlanner(ChannelFilter& filter,
                 const SignalDescription& signal,
                 const EnergyDetector& energy,
                 Trace& trace)
        : d_filter(filter), d_signal(signal), d_energy(energy), d_trace(trace)
    {
    }

    //! Returns whether the power held steady through the window.
    bool plan(const SearchWindow& searched,
              const Candidate& candidate,
              const Allowance::Purpose& purpose,
              const Prior& prior);
    //! The earliest, and of those that start together the least in rank.
    std::optional<Trial> next();
    void clear() { d_trials.clear(); }

private:
    double loudest_gap(const std::vector<PowerSegment>& segments, const Candidate& candidate);
    Check check_strength(const PowerSegment& segment, const Prior& prior, Chance chance) const;

    ChannelFilter& d_filter;
    const SignalDescription& d_signal;
    const EnergyDetector& d_energy;
    Trace& d_trace;
    std::vector<Trial> d_trials;
    double d_quietest = INFINITY; // the power of a segment, lately
};

} // namespace gr::costasqpsk::dsp
