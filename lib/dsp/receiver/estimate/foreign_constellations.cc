#include "foreign_constellations.h"

#include <array>

namespace gr::costasqpsk::dsp {
namespace {

using Points = Modulation::Points;

struct Ring {
    int count;
    double radius;
    double offset = 0.5; // of the first point, in steps from one point to the next
};

Points rings(std::initializer_list<Ring> all)
{
    Points points;
    for (const auto [count, radius, offset] : all) {
        for (int n = 0; n < count; n++) {
            points.push_back(std::polar(radius, 2 * pi * (n + offset) / count));
        }
    }
    return points;
}

//! A rectangular grid. A cross is one without its four corner points.
Points grid(int columns, int rows, bool cross = false)
{
    Points points;
    for (int i = 1 - columns; i < columns; i += 2) {
        for (int q = 1 - rows; q < rows; q += 2) {
            if (!cross || std::abs(i * q) < (columns - 1) * (rows - 1)) {
                points.emplace_back(i, q);
            }
        }
    }
    return points;
}

std::complex<double> moment_of(const Points& points, int order)
{
    std::complex<double> sum;
    for (const auto point : points) {
        sum += std::pow(point, order);
    }
    return sum;
}

struct ForeignConstellation {
    const char* name;
    int order;     // the power of the symbols whose mean shows their phase
    Points points; // given at any scale, and then at unit power
    double half_spacing = scale_to_unit_power(points);
    std::complex<double> moment = moment_of(points, order);
};

const std::vector<ForeignConstellation>& foreign_constellations()
{
    static const auto& all = *new std::vector<ForeignConstellation>{
        // DVB-S2 (ETSI EN 302 307), in the middle of its ranges for the ratios of the radii.
        { "16apsk", 12, rings({ { 4, 1 }, { 12, 2.8 } }) },
        { "32apsk", 16, rings({ { 4, 1 }, { 12, 2.7 }, { 16, 4.8, 0 } }) },
        // ITU-T V.29 at 9,600 and at 7,200 bit/s. The second is also the star of 8-QAM.
        { "v29", 8, rings({ { 4, sqrt2 }, { 4, 3, 0 }, { 4, 3 * sqrt2 }, { 4, 5, 0 } }) },
        { "qam8", 4, rings({ { 4, sqrt2 }, { 4, 3, 0 } }) },
        { "qam8", 2, grid(4, 2) },
        { "qam32", 12, grid(6, 6, true) },
        { "pam4", 2, grid(4, 1) },
    };
    return all;
}

} // namespace

Check check_foreign_points(Symbols symbols, const Modulation& own, double tolerated_lead)
{
    // A rival is tried with less noise than the own points need: by this much, or by enough to
    // resolve its points barely, or well. A resolution is half the spacing squared, over the noise.
    constexpr double tighter_db = policy(2.0);
    constexpr auto resolutions = policy(std::array{ 1.3, 5.0 });
    // Most rivals fall so far behind on a few symbols that the rest need not be seen. Those few are
    // spread evenly, so that no header supplies them all.
    constexpr int few = policy(24);
    constexpr double hopeless = policy(-8.0); // log likelihood

    normalise(symbols);
    const int count = count_of(symbols);
    const Match as_own = match_locked(symbols, own);
    // Taken for BPSK or QPSK, no rival shows more than 6 dB, even without noise. Chance adds up to
    // 3 dB in a few dozen symbols.
    constexpr double too_tight_db = policy(9.0);
    if (own.bits_per_symbol <= 2 && as_own.esn0_db > too_tight_db) {
        return passed;
    }
    const Symbols some = spread_evenly(symbols, few);
    const double own_in_some = match_points(some, own.points, as_own.esn0_db);

    Check refusal;
    for (const ForeignConstellation& other : foreign_constellations()) {
        // The phase of the own fit means nothing to the rival, which takes its own from a power of
        // the symbols. That leaves one phase to try for each of the power's ambiguities that is no
        // quarter turn.
        Symbols raised = symbols;
        for (int order = 1; order < other.order; order++) {
            kernels::multiply(raised.data(), symbols.data(), count, raised.data());
        }
        const double phase =
            std::arg(kernels::sum_of(raised.data(), count)) - std::arg(other.moment);
        for (int ambiguity = 0; 4 * ambiguity < other.order; ambiguity++) {
            const double turn = (phase + 2 * pi * ambiguity) / other.order;
            for (const double resolution : resolutions) {
                const double esn0_db =
                    std::max(as_own.esn0_db + tighter_db,
                             to_db(resolution / std::pow(other.half_spacing, 2)));
                if ((match_points(some, other.points, esn0_db, turn) - own_in_some) * few <
                    hopeless) {
                    continue;
                }
                const double lag =
                    (as_own.likelihood - match_points(symbols, other.points, esn0_db, turn)) *
                    count;
                if (lag < (refusal ? refusal->value : -tolerated_lead)) {
                    refusal = { "modulation_margin", lag, -tolerated_lead, other.name };
                }
            }
        }
    }
    return refusal;
}

} // namespace gr::costasqpsk::dsp
