#include "frame_synchroniser.h"

namespace gr::costasqpsk::dsp {
namespace {

// Scores, in bits. A 32-bit word in QPSK at 2 dB scores 20, with a standard deviation of 4.5.
constexpr double least_score = fitted(6.0); // of a match that is kept
constexpr double margin = policy(5.0);      // over what chance gives among the places tried
constexpr double bad_word = policy(-4.0);   // one word in 16 may be lost to something else

// Data that repeats, as in idle frames, repeats its near matches too, and their scores would add up
// to any sum. So words must also reach this share of the score that Es/N0 promises.
constexpr double least_fit = fitted(0.6);

constexpr int most_missed = policy(8); // words in a row, after which the spacing is given up

//! The score that it takes to single out one distance in symbols. Each octave is taken to be as
//! likely as the next, so the chances of all distances up to some 50,000 add up to 1.
double price_of(std::int64_t distance)
{
    return std::log2(derived(8.0) * static_cast<double>(std::abs(distance) + policy(16)));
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
    // A loop reports lock late, so the matches before may be words. Those of a short word are
    // chance.
    if (!locked || d_word.is_short()) {
        settle(never);
    }
    if (locked && d_word.is_weak() && !d_word.fixed()) {
        // The screen may miss the first word, which a train can still reach if it is held.
        d_doubts.push_back({ { -HUGE_VAL, 0 }, d_scanned, any_orientation });
    }
    d_in_lock = locked;
    d_oriented = d_awaits_due = false;
    d_suggested = any_orientation;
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
        settle(std::max(place >= d_deadline ? d_decided_end : 0, d_scanned - d_patience));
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
    match.seconded =
        (match.certain && (continues_grid(place) || due)) || match.orientation == d_suggested;
    d_suggested = match.believed ? match.orientation : d_suggested;
    const bool obeyed =
        match.orientation == d_orientation || match.seconded || !trusts_orientation();
    if (due && match.believed && obeyed) {
        if (const Train train = flywheel_to(match); train.fits) {
            take(train);
            return;
        }
        // A poor word may be the last of its frames, but not the only one that is left of them.
        match.believed = !d_regular || place - d_spacing == d_last;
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
        d_decided_end = place + 1;
    }
}

//! Notes a certain match. True if it is the third at one spacing, which proves the second too.
bool FrameSynchroniser::continues_grid(std::int64_t place)
{
    const auto [first, second] = std::exchange(d_certain_places, { d_certain_places[1], place });
    const bool continues = first >= 0 && place - second == second - first;
    for (Match& one : d_doubts) {
        one.seconded = one.seconded || (continues && one.place == second);
    }
    return continues;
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
    // A word that is due is explained by the present spacing, and so proves no other.
    const double needed = d_word.certain_score() + (newest.due ? newest.score : 0);
    const std::int64_t least_spacing =
        std::max<std::int64_t>(d_word.symbols(), newest.due ? d_frame_symbols : 0);

    Train best;
    for (const Match& before : d_doubts) {
        const std::int64_t spacing = newest.place - before.place;
        if (is_alike(before) && spacing >= least_spacing && has_match_at(before.place - spacing)) {
            Train train = follow_back(newest, spacing);
            if (train.fits && train.evidence >= std::max(needed, best.evidence)) {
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
    return best.fits ? best : Train{};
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
    const bool goes_on = place == d_last && d_oriented && newest.orientation == d_orientation;
    if (goes_on) {
        train.evidence = sum;
        length = train.words.size();
    }
    train.words.resize(length);
    train.fits =
        train.evidence >= least_fit * d_word.expected_score() * static_cast<double>(length);
    std::reverse(train.words.begin(), train.words.end());
    train.evidence += (goes_on ? d_word.certain_score() : 0) - price_of(spacing);
    return train;
}

//! A word that has come when it was due, after the bad ones that are still held.
FrameSynchroniser::Train FrameSynchroniser::flywheel_to(const Match& newest) const
{
    Train train{ {}, d_regular ? d_spacing : newest.place - d_last.value_or(0) };
    for (const Match& missed : d_doubts) {
        if (missed.due && (newest.place - missed.place) % train.spacing == 0) {
            train.words.push_back(read(missed.place, newest.orientation));
        }
    }
    train.words.push_back(newest);
    // Where noise is strong, a near match can pass for a good word now and then, but not on
    // average.
    double surplus = 0;
    for (const Match& word : train.words) {
        if (word.place == newest.place || (d_word.is_weak() && !is_missing(word))) {
            surplus += word.score - least_fit * d_word.expected_score();
        }
    }
    train.fits = surplus >= 0 || newest.errors == 0 || d_word.fixed();
    return train;
}

//! True if the symbols are clear and look nothing like the word, or if the user has ruled them out.
bool FrameSynchroniser::is_missing(const Match& word) const
{
    return d_word.fixed() ? word.errors > d_word.tolerance(true)
                          : word.score < bad_word && 3 * word.errors > d_word.bits();
}

void FrameSynchroniser::take(const Train& train)
{
    // A missing word may be data, in a slot that was left out. The flywheel makes up one for every
    // four words that come, and a few more at once.
    const auto missing = std::count_if(
        train.words.begin(), train.words.end(), [this](auto& word) { return is_missing(word); });
    d_credit = std::clamp(
        d_credit + policy(0.25) - static_cast<double>(missing), -2 * most_credit, most_credit);
    const bool makes_up = d_credit >= 0 && !d_word.fixed();

    for (const Match& word : train.words) {
        settle(word.place, &word, word.place - train.spacing == d_last);
        while (!d_doubts.empty() && d_doubts[0].place == word.place) {
            d_doubts.pop_front();
        }
        if (makes_up || !is_missing(word)) {
            take(word);
        }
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
        d_deadline = d_due; // so that the symbols of the missed words are let go
        d_decided_end = d_due + 1;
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
                // A word out of turn shows that the spacing is not to be relied on.
                d_credit -= d_oriented && d_regular && !match.due ? 1 : 0;
                take(match);
            }
        }
    }
    d_deadline = end >= d_decided_end ? never : d_deadline;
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
        return as_before || match.seconded || match.due || !trusts_orientation();
    }
    // A word that resembles itself when shifted, or its preamble, also matches just before its
    // place.
    if (!match.certain && next->place < match.place + d_word.symbols()) {
        return false;
    }
    return as_before || match.seconded || match.orientation == next->orientation ||
           (match.certain && !trusts_orientation());
}

void FrameSynchroniser::take(const Match& word)
{
    release(word.place);
    words.push_back({ word.place, word.errors });
    d_suggested = d_doubts.empty() ? word.orientation : d_suggested;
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
