#pragma once

#include "dsp/core/limits.h"
#include "dsp/core/sample_queue.h"
#include "sync_word.h"

#include <deque>

namespace gr::costasqpsk::dsp {

//! Finds the sync words in a stream of symbols, and turns the stream so that they read right.
//!
//! A strong word is obeyed at once. Where a code of rate 1/2 still works, though, one bit in ten is
//! wrong, and no threshold tells one 32-bit word from chance. So a doubtful match is kept, and the
//! symbols from it on are held back until later ones decide:
//!
//! - Search. Three or more matches at one spacing form a train, whose scores add up. Once the sum
//!   is beyond chance, the whole train is taken from its first word.
//! - Lock. With the spacing known, a word needs only a small score at the place where it is due.
//! - Flywheel. A bad word is taken too, once a good one has followed on time. If words are missing
//!   too often for that to be damage, they are taken not to have been sent.
//! - A match that nothing confirms is judged alone, when its lock ends or time runs out. It needs
//!   less the sooner it comes after the lock's start or the last word, as few places were tried.
//!
//! Data can hold the word too, so within a lock a word turns the stream only if it is *seconded*:
//! it comes on time, or the one before it had the same orientation. Some codes invert their word
//! from frame to frame.
//!
//! Places count the symbols pushed. The output does not depend on how they are cut into pieces.
class FrameSynchroniser
{
public:
    struct Word {
        std::int64_t place;
        int errors;
    };

    //! `frame_symbols` is the length of a word with its frame, or 0 if that is unknown. No symbol
    //! is held for more than `patience` symbols and the word's length.
    FrameSynchroniser(SyncWord word, std::int64_t frame_symbols, std::int64_t patience);

    // The output, which the owner takes. A word is here by the time that its first symbol is.
    SampleQueue symbols;
    std::deque<Word> words;

    //! These two hold from the next symbol. A new lock may have any rotation.
    void set_level(double gain, double esn0_db) { d_word.set_level(gain, esn0_db); }
    void note_lock(bool locked);
    //! Without `search`, the symbols only pass through.
    void push(const Sample* in, std::size_t count, bool search);
    //! Decides now on all that lies more than so many symbols back.
    void hurry(std::int64_t patience);
    //! Gives all that is held. No more may be pushed.
    void finish();

private:
    static constexpr std::int64_t never = INT64_MAX;
    static constexpr int any_orientation = -1; // of a match that only holds symbols back
    static constexpr double most_credit = policy(4.0);

    struct Match : SyncWord::Reading {
        std::int64_t place;
        int orientation;
        bool due = false;
        bool certain = false;  // it needs no other word
        bool believed = false; // it would be taken, if no other word had a say
        bool seconded = false;
    };
    //! Words in one orientation, in order.
    struct Train {
        std::vector<Match> words;
        std::int64_t spacing = 0;
        double evidence = 0;
        bool fits = false; // its words score about as true ones would
    };

    const Sample* at(std::int64_t place) const
    {
        return d_held.data() + SyncWord::history + (place - d_given);
    }
    Match read(std::int64_t place, int orientation) const;
    void examine(std::int64_t place, unsigned orientations);
    bool continues_grid(std::int64_t place);
    Train best_train(const Match& newest) const;
    Train follow_back(const Match& newest, std::int64_t spacing) const;
    Train flywheel_to(const Match& newest) const;
    bool is_missing(const Match& word) const;
    void take(const Train& train);
    void miss();
    void settle(std::int64_t end, const Match* sure = nullptr, bool on_time = false);
    bool stands(const Match& match, const Match* next, bool between) const;
    void take(const Match& word);
    void expect();
    void release(std::int64_t end);

    //! True if one word alone may not change the orientation.
    bool trusts_orientation() const { return d_oriented && d_in_lock.value_or(d_word.is_short()); }

    SyncWord d_word;
    std::int64_t d_frame_symbols;
    std::int64_t d_patience;

    SampleQueue d_held;
    std::int64_t d_pushed = 0;
    std::int64_t d_scanned = 0; // the first place that has not been examined
    std::int64_t d_given = 0;

    int d_orientation = 0;
    bool d_oriented = false;           // by a word, since the last change of lock
    std::optional<bool> d_in_lock;     // empty if nothing reports lock
    int d_suggested = any_orientation; // by the last match that was believed
    std::array<std::int64_t, 2> d_certain_places{ -1, -1 }; // of the last two certain matches

    std::deque<Match> d_doubts; // in order
    std::int64_t d_since = 0;   // the last change of lock, or the last match that was believed
    // At the deadline, all matches before d_decided_end are decided.
    std::int64_t d_deadline = never;
    std::int64_t d_decided_end = 0;

    // The frame timing.
    std::optional<std::int64_t> d_last; // word that was taken
    std::int64_t d_spacing = 0;
    bool d_regular = false; // the spacing has been confirmed
    std::int64_t d_due = never;
    bool d_awaits_due = false;     // other matches wait to see if that word comes
    double d_credit = most_credit; // missing words that the flywheel may still make up
};

} // namespace gr::costasqpsk::dsp
