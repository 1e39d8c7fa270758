#include "edge_watch.h"

namespace gr::costasqpsk::dsp {
namespace {

// In log likelihood. No one symbol counts for more than most_per_symbol, so a spark is no end.
constexpr std::array<float, 3> proofs = { 12, 16, 16 };
constexpr float most_per_symbol = 2;
constexpr float benefit_of_doubt = 1; // for the symbols at an edge, which are better kept
constexpr float suspicion = 5;
// A signal is judged as if it were this much weaker, which leaves room for jitter and fading.
constexpr double allowance_db = 1.5;
// Further below an ample Es/N0 than this, clutter is no different from noise with heavy tails.
constexpr double clutter_range_db = 7.5;

constexpr auto silence = static_cast<std::size_t>(Ending::silence);
constexpr auto spin = static_cast<std::size_t>(Ending::spin);

} // namespace

EndingTable::EndingTable(const Modulation& modulation, int esn0_db)
{
    const auto noise = static_cast<float>(1 / (1 + from_db(esn0_db)));
    const Density density(modulation, noise);
    double outermost = 0;
    for (const auto point : modulation.points) {
        outermost = std::max(outermost, std::abs(point.real()));
    }
    d_per_unit =
        static_cast<float>(side / (outermost * std::sqrt(1 - noise) + 4 * std::sqrt(noise / 2)));
    // A short gap must not be missed, and a weak signal's symbols say little.
    // BPSK's have the least chance to show by a jump in phase.
    const float least_proof = modulation.symmetry == 2 ? 7 : proofs[silence];
    d_proof_of_silence =
        std::clamp(proofs[silence] + static_cast<float>(esn0_db - 6), least_proof, proofs[silence]);
    const bool tells_clutter = esn0_db > ample_esn0_db(modulation) - clutter_range_db;
    for (int i = 0; i < side; i++) {
        for (int q = 0; q < side; q++) {
            const Sample z =
                (Sample(static_cast<float>(i), static_cast<float>(q)) + Sample(0.5, 0.5)) /
                d_per_unit;
            const float going_on = density.locked(z);
            Odds odds = { Density::noise(z, noise) - going_on,
                          density.spinning(std::abs(z)) - going_on,
                          tells_clutter ? Density::noise(z, 1) - going_on : -most_per_symbol / 4 };
            for (float& one : odds) {
                one = std::min(one, most_per_symbol);
            }
            d_odds.push_back(odds);
        }
    }
    d_odds.push_back({ 0, 0, most_per_symbol });
}

const EndingTable& EndingTables::at(double esn0_db)
{
    const auto db = static_cast<int>(std::lround(std::clamp(
        esn0_db - allowance_db, least_esn0_db(d_modulation) + 0.5, ample_esn0_db(d_modulation))));
    return d_tables.try_emplace(db, d_modulation, db).first->second;
}

std::optional<Edge> EdgeWatch::scan(const Sample* symbols, int count)
{
    std::array<Excursion, 3> sums = d_sums;
    Excursion highest_spin = sums[spin];
    std::optional<std::size_t> proven;
    // The longer a transmission has lasted, the less likely it is to end at any one symbol.
    const float seniority = 1.5F * std::log(std::max(1.0F, static_cast<float>(d_symbols) / 2000));
    for (int n = 0; n < count && !proven; n++) {
        const EndingTable::Odds& odds = d_table->at(symbols[n]);
        d_symbols++;
        for (std::size_t ending = 0; ending < sums.size(); ending++) {
            Excursion& sum = sums[ending];
            sum.height = std::max(0.0F, sum.height + odds[ending]);
            sum.onset = sum.height > benefit_of_doubt ? sum.onset : d_symbols;
            const float proof = ending == silence ? d_table->proof_of_silence() : proofs[ending];
            if (sum.height >= proof + seniority) {
                proven = ending;
            }
        }
        highest_spin = sums[spin].height > highest_spin.height ? sums[spin] : highest_spin;
    }
    d_sums = sums;
    d_recent_spins[d_calls++ % d_recent_spins.size()] = highest_spin;
    return proven ? std::optional(edge_of(*proven)) : std::nullopt;
}

//! Silence places an edge the most exactly, and the others may outrun it by chance.
Edge EdgeWatch::edge_of(std::size_t ending) const
{
    if (d_sums[silence].height > 0.6F * d_sums[ending].height) {
        ending = silence;
    }
    // A weak signal may end before the loss of its carrier has been proved.
    if (d_sums[spin].height > suspicion + 1 && d_sums[spin].onset < d_sums[ending].onset - 64) {
        ending = spin;
    }
    return { d_sums[ending].onset, static_cast<Ending>(ending) };
}

Edge EdgeWatch::settle() const
{
    for (std::size_t ending = 0; ending < d_sums.size(); ending++) {
        const Excursion& sum = d_sums[ending];
        // A few symbols that are each plainly wrong say as much as many that are a little off.
        const bool plain =
            sum.height >= most_per_symbol * static_cast<float>(d_symbols - sum.onset);
        if (sum.height > proofs[ending] / 2 ||
            (plain && d_symbols - sum.onset > (ending == silence ? 0 : 2))) {
            return edge_of(ending);
        }
    }
    return { d_symbols, Ending::limit };
}

Edge EdgeWatch::place_slip(int delay) const
{
    Excursion highest{ most_per_symbol, d_symbols - delay / 2 };
    for (const Excursion& one : d_recent_spins) {
        if (one.onset >= d_symbols - delay && one.height > highest.height) {
            highest = one;
        }
    }
    return { std::max<std::int64_t>(0, highest.onset), Ending::slip };
}

Edge EdgeWatch::place_break(int delay) const
{
    if (falling_silent()) {
        return edge_of(silence);
    }
    return { std::min(certain(), place_slip(delay).symbol), Ending::spin };
}

bool EdgeWatch::falling_silent() const { return d_sums[silence].height > suspicion; }

bool EdgeWatch::calm() const
{
    return std::all_of(
        d_sums.begin(), d_sums.end(), [](const Excursion& sum) { return sum.height < suspicion; });
}

std::int64_t EdgeWatch::certain() const
{
    return std::min({ d_sums[0].onset, d_sums[1].onset, d_sums[2].onset });
}

} // namespace gr::costasqpsk::dsp
