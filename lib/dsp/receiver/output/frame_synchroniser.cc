#include "frame_synchroniser.h"

#include "dsp/core/limits.h"

namespace gr::costasqpsk::dsp {
namespace {

// Scores, in bits. A 32-bit word in QPSK at 2 dB scores 20, with a standard deviation of 4.5.
constexpr double least_score = fitted(6.0); // of a match that is kept
constexpr double margin = policy(5.0);      // over what chance gives among the places tried
constexpr double bad_word = policy(-4.0);   // one word in 16 may be lost to something else

constexpr int most_missed = policy(8); // words in a row, after which the spacing is given up

//! The score that it takes to single out one distance in symbols. Each octave is taken to be as
//! likely as the next, so the chances of all distances up to some 50,000 add up to 1.
double price_of(std::int64_t distance)
{
    return std::log2(derived(8.0) * static_cast<double>(distance + policy(16)));
}

} // namespace

FrameSynchroniser::FrameSynchroniser(SyncWord word,
                                     std::int64_t frame_symbols,
                                     std::int64_t patience)
    : d_word(std::move(word)), d_frame_symbols(frame_symbols), d_patience(patience)
{
    std::fill_n(d_held.grow(SyncWord::history), SyncWord::history, Sample{});
}

void FrameSynchroniser::note_lock(bool locked)
{
    if (!locked) {
        settle(never);
    } else if (d_word.is_weak() && !d_word.fixed()) {
        // The screen may miss the first word, which a train can still reach if it is held.
        d_doubts.push_back({ { -HUGE_VAL, 0 }, d_scanned, any_orientation });
    }
    d_in_lock = locked;
    d_oriented = d_awaits_due = false;
    d_since = d_scanned;
    d_due = d_regular ? d_due : never;
}

void FrameSynchroniser::push(const Sample* in, std::size_t count, bool search)
{
    d_held.append(in, count);
    d_pushed += static_cast<std::int64_t>(count);
    const std::int64_t first = d_scanned;
    const std::int64_t end = std::max(first, d_pushed - d_word.symbols() + 1);
    const auto hits = d_word.screen(at(first), search ? static_cast<int>(end - first) : 0);

    // Go from one event to the next: a hit of the screen, a word that is due, or a time limit.
    for (auto hit = hits.begin();;) {
        const std::int64_t of_hit = hit == hits.end() ? never : first + hit->index;
        const std::int64_t of_oldest = d_doubts.empty() ? never : d_doubts[0].place + d_patience;
        const std::int64_t place = std::min({ of_hit, d_due, d_deadline, of_oldest });
        if (place >= end) {
            break;
        }
        d_scanned = place + 1;
        if (place == of_hit) {
            examine(place, hit++->orientations);
        } else if (place == d_due) {
            search ? examine(place, 0) : miss();
        }
        settle(std::max(place >= d_deadline ? d_certain_end : 0, d_scanned - d_patience));
    }
    d_scanned = end;
    hurry(d_patience);
}

void FrameSynchroniser::hurry(std::int64_t patience)
{
    settle(d_scanned - patience);
    release(d_doubts.empty() ? d_scanned : d_doubts[0].place);
}

void FrameSynchroniser::finish()
{
    settle(never);
    release(d_pushed);
}

FrameSynchroniser::Match FrameSynchroniser::read(std::int64_t place, int orientation) const
{
    Match match{ d_word.read(at(place), orientation), place, orientation, place == d_due };
    const bool as_before = d_oriented && orientation == d_orientation;
    const double needed = margin + (match.due ? 0 : price_of(place - d_since)) +
                          (as_before ? 0 : std::log2(d_word.orientations()));
    const bool scores = !d_word.fixed() || match.due;
    match.certain = match.errors <= d_word.tolerance(match.due && as_before) ||
                    (scores && match.score >= d_word.certain_score());
    match.believed = match.certain || (!d_word.fixed() && match.score >= needed);
    return match;
}

//! Looks for a word at this place, in the orientations that have a bit set.
void FrameSynchroniser::examine(std::int64_t place, unsigned orientations)
{
    const bool due = place == d_due;
    Match match{ { -HUGE_VAL, 0 }, place, d_orientation };
    if (due) {
        match = read(place, d_orientation);
        orientations = match.believed && d_oriented ? 0 : ~0U;
    }
    for (int orientation = 0; orientation < d_word.orientations(); orientation++) {
        if ((orientations >> orientation & 1) != 0) {
            const Match other = read(place, orientation);
            match = other.score > match.score ? other : match;
        }
    }

    const bool plausible = match.believed || (!d_word.fixed() && match.score >= least_score);
    if (plausible && (due || !d_awaits_due)) {
        if (const Train train = best_train(match); !train.words.empty()) {
            take(train);
            return;
        }
    }
    const auto before =
        std::find_if(d_doubts.rbegin(), d_doubts.rend(), [](auto& one) { return one.believed; });
    const bool obeyed = match.orientation == d_orientation || !trusts_orientation() ||
                        (before != d_doubts.rend() && before->orientation == match.orientation);
    if (due && match.believed && obeyed) {
        take(flywheel_to(match));
        return;
    }

    if (plausible || (due && d_regular)) {
        d_doubts.push_back(match);
        d_since = match.believed ? place : d_since;
    }
    if (due) {
        miss();
    } else if (match.certain && obeyed) {
        // If this word is the second of a train, the third comes as far on as the first lies back.
        const auto first = std::find_if(d_doubts.begin(), d_doubts.end(), [&](auto& one) {
            return one.orientation == match.orientation || one.orientation == any_orientation;
        });
        d_deadline = std::min(d_deadline, d_awaits_due ? d_due : 2 * place - first->place);
        d_certain_end = place + 1;
    }
}

//! Of the trains that end in this match, the one that is furthest beyond chance. Empty if none is.
FrameSynchroniser::Train FrameSynchroniser::best_train(const Match& newest) const
{
    const auto is_alike = [&newest](const Match& one) {
        return one.orientation == newest.orientation && one.score >= least_score;
    };
    const auto has_match_at = [&](std::int64_t place) {
        const auto found = std::partition_point(
            d_doubts.begin(), d_doubts.end(), [place](auto& one) { return one.place < place; });
        return place == d_last || (found != d_doubts.end() && found->place == place &&
                                   found->orientation == newest.orientation);
    };
    // A word that is due has its explanation, so another must be proved without it.
    const double needed = d_word.certain_score() + (newest.due ? newest.score + margin : 0);
    const std::int64_t least_spacing =
        std::max<std::int64_t>(d_word.symbols(), newest.due ? d_frame_symbols : 0);

    Train best;
    for (const Match& before : d_doubts) {
        const std::int64_t spacing = newest.place - before.place;
        if (is_alike(before) && spacing >= least_spacing && has_match_at(before.place - spacing)) {
            Train train = follow_back(newest, spacing);
            if (train.evidence >= std::max(needed, best.evidence)) {
                best = std::move(train);
            }
        }
    }
    // If the screen has missed some words, the true spacing is a fraction of this one.
    const std::int64_t coarse = best.spacing;
    for (int parts = 2; parts <= most_missed && coarse / parts >= least_spacing; parts++) {
        if (coarse % parts == 0) {
            Train train = follow_back(newest, coarse / parts);
            if (train.evidence >= best.evidence + 2 * margin) {
                best = std::move(train);
            }
        }
    }
    return best;
}

//! The train at this spacing, from the first word that adds to its evidence.
FrameSynchroniser::Train FrameSynchroniser::follow_back(const Match& newest,
                                                        std::int64_t spacing) const
{
    Train train{ { newest }, spacing, newest.score };
    std::size_t length = 1;
    double sum = newest.score;
    std::int64_t place = newest.place - spacing;
    for (; place >= d_doubts[0].place && train.words.size() <= length + most_missed;
         place -= spacing) {
        const double score = train.words.emplace_back(read(place, newest.orientation)).score;
        sum += std::max(score, bad_word);
        if (score > least_score / 2 && sum > train.evidence) {
            train.evidence = sum;
            length = train.words.size();
        }
    }
    // A train that goes on from the last word taken has that word's evidence too.
    if (place == d_last && d_oriented && newest.orientation == d_orientation) {
        train.evidence = sum + d_word.certain_score();
        length = train.words.size();
    }
    train.words.resize(length);
    std::reverse(train.words.begin(), train.words.end());
    train.evidence -= price_of(spacing);
    return train;
}

//! A word that has come when it was due, after the bad ones that are still held.
FrameSynchroniser::Train FrameSynchroniser::flywheel_to(const Match& newest)
{
    const std::int64_t gap = newest.place - d_last.value_or(0);
    Train train{ {}, d_regular ? d_spacing : gap };
    std::size_t bad = 0;
    for (const Match& missed : d_doubts) {
        if (missed.due && (newest.place - missed.place) % train.spacing == 0) {
            const Match word = read(missed.place, newest.orientation);
            if (!d_word.fixed() || word.errors <= d_word.tolerance(true)) {
                train.words.push_back(word);
                bad += word.score < bad_word ? 1 : 0;
            }
        }
    }
    // Words that are missing twice in the same way were not sent: the spacing has changed.
    if (bad > 0 && bad == d_carried) {
        train = { {}, gap };
    }
    d_carried = train.words.empty() ? 0 : bad;
    train.words.push_back(newest);
    return train;
}

void FrameSynchroniser::take(const Train& train)
{
    for (const Match& word : train.words) {
        settle(word.place, &word, word.place - train.spacing == d_last);
        while (!d_doubts.empty() && d_doubts[0].place == word.place) {
            d_doubts.pop_front();
        }
        take(word);
    }
    d_deadline = never;
    d_spacing = train.spacing;
    d_regular = true;
    expect();
}

//! The word that was due has not come, or not in the orientation of the last.
void FrameSynchroniser::miss()
{
    d_awaits_due = false;
    if (d_regular && d_due - d_last.value_or(0) > most_missed * d_spacing) {
        d_regular = false;
        d_deadline = d_due;
        d_certain_end = d_due + 1;
    }
    d_due = d_regular ? d_due + d_spacing : never;
}

//! Judges each match before this place alone. `sure` is a word that follows them, and `on_time`
//! says that it lies one spacing after the last.
void FrameSynchroniser::settle(std::int64_t end, const Match* sure, bool on_time)
{
    while (!d_doubts.empty() && d_doubts[0].place < end) {
        const Match match = d_doubts[0];
        d_doubts.pop_front();
        if (match.believed) {
            const auto next = std::find_if(d_doubts.begin(), d_doubts.end(), [&](auto& one) {
                return one.believed && (sure == nullptr || one.place < end);
            });
            if (stands(match, next == d_doubts.end() ? sure : &*next, on_time)) {
                take(match);
            }
        }
    }
    d_deadline = end >= d_certain_end ? never : d_deadline;
}

//! Whether a match that is believed is a word, in the light of the next. `between` says that it
//! lies between two words of a train.
bool FrameSynchroniser::stands(const Match& match, const Match* next, bool between) const
{
    const bool as_before = d_oriented && match.orientation == d_orientation;
    if (between) { // it is data, unless frames of more than one length are plain to see
        return as_before && match.certain && !d_word.is_short() &&
               match.place >= d_last.value_or(0) + d_frame_symbols;
    }
    if (next == nullptr) {
        return as_before || match.due || !trusts_orientation();
    }
    // A word that resembles itself when shifted, or its preamble, also matches just before its
    // place.
    if (!match.certain && next->place < match.place + d_word.symbols()) {
        return false;
    }
    return as_before || match.orientation == next->orientation ||
           (match.certain && !trusts_orientation());
}

void FrameSynchroniser::take(const Match& word)
{
    release(word.place);
    words.push_back({ word.place, word.errors });
    d_orientation = word.orientation;
    d_oriented = true;
    d_since = std::max(d_since, word.place);

    const std::int64_t gap = word.place - d_last.value_or(word.place);
    d_regular = gap >= d_word.symbols() && (gap == d_spacing || gap == d_frame_symbols);
    d_spacing = gap;
    d_last = word.place;
    expect();
}

//! Works out where the next word is due. Until the spacing is confirmed, that is a guess: straight
//! after the frame, or else as far on as the last two words were apart.
void FrameSynchroniser::expect()
{
    const std::int64_t step = d_regular || d_frame_symbols == 0 ? d_spacing : d_frame_symbols;
    d_due = d_last.value_or(0) + step;
    d_awaits_due = d_due >= d_scanned && (d_regular || d_frame_symbols > 0);
    while (d_due < d_scanned) {
        d_due = d_regular ? d_due + step : never;
    }
}

//! Gives the symbols before this place, in the present orientation.
void FrameSynchroniser::release(std::int64_t end)
{
    const std::int64_t count = end - d_given;
    d_word.orient(at(d_given), count, d_orientation, symbols.grow(count));
    d_held.drop_first(count);
    d_given = end;
}

} // namespace gr::costasqpsk::dsp
