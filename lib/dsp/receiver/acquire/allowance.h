#pragma once

#include "dsp/core/work.h"
#include "dsp/receiver/frontend/spectrum_history.h"

#include <map>
#include <tuple>

namespace gr::costasqpsk::dsp {

//! Bounds the work of the search, without making it deaf.
//!
//! In a band full of other signals, the search could try candidates without end. So its work, as
//! count_work() measures it, is paid from a token bucket that the input fills. No clock is read, so
//! the outcome depends only on the samples.
//!
//! One bucket alone would go to whatever fails most often. So each kind of try at each place has an
//! account of its work in vain. The more an account holds, the fuller the bucket must be for its
//! next try. A steady candidate that keeps failing also pauses ever longer between tries. A lock
//! clears its place's accounts.
//!
//! Hours of failure on noise say nothing about a signal that then rises above that noise. So a
//! second bucket is kept for an *onset*: a short time after a place's power has doubled a
//! long-standing record.
class Allowance
{
public:
    struct Purpose {
        double frequency;
        int blocks = 0;        // in the window, if the try is of one of the search's windows
        bool is_new = false;   // the place's power has just risen, or a lock has just ended
        bool expected = false; // the place is the hint, or that of the last signal
    };
    //! What the two buckets hold, in units of work.
    struct Funds {
        double common;
        double for_onsets = 0;

        //! What every receiver starts with, as if the band had long been quiet. A short recording
        //! may need all of it.
        static Funds full() { return sizes; }
    };

    Allowance(const SpectrumHistory& history, const Funds& funds)
        : d_history(history), d_funds(funds)
    {
    }
    Funds funds() const { return d_funds; }

    //! Records the power of a candidate, whether or not it will be tried.
    void note_power(double frequency, double power)
    {
        // How long a record must have stood, and how long an onset lasts. That is long enough for
        // the data behind a preamble to arrive.
        constexpr double onset_span = policy(32768.0); // symbols
        earn();
        Record& record = d_records[place_of(frequency)];
        double& highest = record.power.at(d_now);
        if (power > 2 * highest && d_now > std::exchange(record.broken, d_now) + onset_span) {
            record.onset_ends = d_now + onset_span;
        }
        highest = std::max(power, highest);
    }

    //! Whether a try on so many symbols can be paid for.
    Check check(const Purpose& purpose, double symbols)
    {
        // The share of its work in vain that an account must leave in the common bucket.
        constexpr double left_if_expected = policy(0.1);
        constexpr double left_otherwise = policy(0.25);
        earn();
        const double cost = usual_try * symbols;
        if (is_onset(purpose)) {
            return passed;
        }
        const double left = (purpose.expected ? left_if_expected : left_otherwise) *
                            account_of(purpose).in_vain.at(d_now);
        return need_at_least("allowance", d_funds.common / std::min(cost + left, sizes.common), 1);
    }

    //! Whether a window ends after the pause that back_off() began.
    Check check_backoff(const Purpose& purpose, Window window)
    {
        return need_at_most("backoff", account_of(purpose).pause_ends - window.to, 0);
    }

    //! The backoff is exponential: each failure doubles the pause. The first few pauses are
    //! shorter than the step from one window to the next, and skip nothing.
    void back_off(const Purpose& purpose, Window window)
    {
        constexpr double free_failures = policy(3.0);
        constexpr double longest_pause = policy(8.0); // windows
        Account& account = account_of(purpose);
        const double windows = std::exp2(++account.failures - free_failures) / 2;
        account.pause_ends = window.to + std::min(windows, longest_pause) * window.length();
    }

    //! Does a job, charges its work, and returns the job's result.
    template <class Job>
    auto spend(const Purpose& purpose, Job job)
    {
        const Work before = work_done();
        auto result = job();
        charge(purpose, static_cast<double>(work_done() - before));
        return result;
    }
    //! A signal was found at this frequency, in a window of so many symbols. The place's accounts
    //! are cleared, and the work of a few tries is refunded.
    void forgive(double frequency, double symbols)
    {
        // The greatest refund is a fixed part, and a few tries on the window that found the signal.
        constexpr double for_each_lock = policy(0.7e6);
        constexpr double tries_for_lock = policy(3.0);
        const auto first = d_accounts.lower_bound({ place_of(frequency) - 1, 0, false });
        const auto end = d_accounts.lower_bound({ place_of(frequency) + 2, 0, false });
        double spent = 0;
        for (auto entry = first; entry != end; ++entry) {
            spent += entry->second.in_vain.at(d_now);
        }
        d_accounts.erase(first, end);
        deposit(std::min(spent, for_each_lock + tries_for_lock * usual_try * symbols));
    }

private:
    // A unit of work is about a nanosecond.
    static constexpr Funds sizes = policy(Funds{ 400e6, 200e6 });
    static constexpr double usual_try = fitted(300.0); // work for each symbol of a window

    //! Frequencies are kept in places half a symbol rate wide.
    static int place_of(double frequency) { return static_cast<int>(std::lround(2 * frequency)); }

    //! Adds work to a bucket, and returns what overflows.
    static double fill(double& held, double size, double work)
    {
        const double taken = std::min(work, size - held);
        held += taken;
        return work - taken;
    }

    //! A figure that is slowly forgotten.
    struct Fading {
        double value = 0;
        double time = 0;

        double& at(double now)
        {
            constexpr double memory = policy(1e7); // symbols
            return value *= std::exp((std::exchange(time, now) - now) / memory);
        }
    };
    struct Account {
        Fading in_vain;
        double failures = 0; // of a steady candidate
        double pause_ends = 0;
    };
    struct Record {
        Fading power;      // the highest that the place has had
        double broken = 0; // the last time that it was doubled
        double onset_ends = 0;
    };

    Account& account_of(const Purpose& purpose)
    {
        return d_accounts[{ place_of(purpose.frequency), purpose.blocks, purpose.is_new }];
    }

    bool is_onset(const Purpose& purpose)
    {
        return d_funds.for_onsets > 0 && d_now < d_records[place_of(purpose.frequency)].onset_ends;
    }

    void deposit(double work)
    {
        fill(d_funds.for_onsets, sizes.for_onsets, fill(d_funds.common, sizes.common, work));
    }

    void earn()
    {
        // The income is about twice what a steady signal costs to receive. Removing tones has a
        // cost of its own, which is taken off.
        constexpr double for_each_symbol = policy(70.0);
        constexpr double for_each_sample = policy(11.0);
        constexpr double for_each_tone = fitted(3.0); // for each sample
        constexpr double onsets_share = policy(0.1);  // of the income, while that bucket has room

        const double symbols = d_history.end_time() - std::exchange(d_now, d_history.end_time());
        const double by_sample =
            std::max(for_each_sample - for_each_tone * d_history.tones().followed(), 0.0);
        const double earned =
            symbols * (for_each_symbol + by_sample * d_history.layout().samples_per_symbol);
        deposit((1 - onsets_share) * earned +
                fill(d_funds.for_onsets, sizes.for_onsets, onsets_share * earned));
    }

    void charge(const Purpose& purpose, double work)
    {
        earn();
        (is_onset(purpose) ? d_funds.for_onsets : d_funds.common) -= work;
        account_of(purpose).in_vain.at(d_now) += work;
    }

    const SpectrumHistory& d_history;
    Funds d_funds;
    double d_now = 0;                                         // up to which the input has paid
    std::map<std::tuple<int, int, bool>, Account> d_accounts; // by place, blocks and is_new
    std::map<int, Record> d_records;                          // by place
};

} // namespace gr::costasqpsk::dsp
