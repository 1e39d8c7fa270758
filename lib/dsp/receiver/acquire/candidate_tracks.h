#pragma once

#include "energy_detector.h"

#include <utility>

namespace gr::costasqpsk::dsp {

//! Symbol rates within which two candidates, or two acquisitions, are one signal.
constexpr double same_place = fitted(0.3);

//! A candidate, through successive windows. One that fails and does not change is tried less and
//! less often.
struct CandidateTrack {
    Candidate candidate;
    double since;
    int failures = 0;
    int rest = 0;   // windows until the next try
    int absent = 0; // windows since it was seen

    //! Counts a window of its rest.
    Check check_backoff()
    {
        return need_at_most("backoff", std::exchange(rest, std::max(rest - 1, 0)), 0);
    }
    //! new_chance: the next window will show another burst, whatever becomes of this one.
    void note_trial(bool new_chance);
};

//! The tracks in the windows of one length.
class CandidateTracks
{
public:
    void begin_window();
    //! The track that it continues, or a new one from this time. A change of level renews a track.
    CandidateTrack& follow(const Candidate& candidate, double time, float least_change);
    void end_window();
    void forget(double frequency);

    //! Since when the oldest of those in view has been there. One that never proves a signal is
    //! left out after a while.
    std::optional<double> in_view_since(double now) const;

private:
    std::vector<CandidateTrack> d_tracks;
};

} // namespace gr::costasqpsk::dsp
