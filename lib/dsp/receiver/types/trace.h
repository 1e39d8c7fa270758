#pragma once

#include "check.h"
#include "description.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <string_view>
#include <vector>

namespace gr::costasqpsk::dsp {

//! One verdict. docs/trace.md lists the stages and their results.
struct TraceRecord {
    const char* stage;
    const char* result;
    Window window; // that the verdict is about
    double frequency;
    Check refusal = passed;
    double esn0_db = NAN;         // if it was measured
    double other_frequency = NAN; // of another signal that this one was compared with
};

//! Collects the receiver's verdicts, so that a user can see why it locked or did not. No decision
//! depends on the trace.
class Trace
{
public:
    void set_wanted(bool wanted) { d_wanted = wanted; }
    //! Adds this time to that of all later records. A receiver's own clock starts anew at each
    //! retune.
    void set_origin(double time) { d_origin = time; }

    void add(const TraceRecord& record)
    {
        tally(record);
        if (d_wanted) {
            d_records.push_back(record);
            d_records.back().window = { record.window.from + d_origin,
                                        record.window.to + d_origin };
        }
    }
    //! Adds a record with the result "accept" or "reject", and returns true for "accept".
    bool accepts(const char* stage,
                 Window window,
                 double frequency,
                 const Check& refusal,
                 double esn0_db = NAN)
    {
        add({ stage, refusal ? "reject" : "accept", window, frequency, refusal, esn0_db });
        return !refusal;
    }

    //! The records since the last call.
    std::vector<TraceRecord> take() { return std::exchange(d_records, {}); }

    //! The reason that best tells why there is no lock: the commonest of the recent refusals. Each
    //! call makes those so far count for less, so call it at regular times.
    std::string_view commonest_refusal()
    {
        constexpr double decay = policy(0.8);
        std::pair<double, std::string_view> commonest{ 0, "energy" };
        for (auto& [reason, weight] : d_refusals) {
            commonest = std::max(commonest, { weight, reason });
            weight *= decay;
        }
        return commonest.second;
    }

private:
    //! Counts the refusals that say something of a signal, since the last lock began. A search that
    //! rests after a failure says nothing new.
    void tally(const TraceRecord& record)
    {
        const std::string_view stage = record.stage;
        if (stage == "lock") {
            d_refusals.clear();
        }
        if (const Check& refusal = record.refusal) {
            const std::string_view reason = refusal->reason;
            if (stage == "verify" || stage == "admit" || stage == "lock" || reason == "energy" ||
                reason == "max_offset") {
                d_refusals[reason]++;
            }
        }
    }

    std::map<std::string_view, double> d_refusals;
    bool d_wanted = false;
    double d_origin = 0;
    std::vector<TraceRecord> d_records;
};

} // namespace gr::costasqpsk::dsp
