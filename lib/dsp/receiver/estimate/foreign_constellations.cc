#include "foreign_constellations.h"

#include "dsp/core/limits.h"
#include "dsp/core/products.h"

#include <array>

namespace gr::costasqpsk::dsp {

namespace {

using Points = Modulation::Points;

struct ForeignConstellation {
    const char* name;
    Points points; // at unit power
    double half_spacing;
    std::complex<double> fourth_moment;
};

struct Ring {
    int count;
    double radius;
    double offset; // of the first point, in steps from one to the next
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

//! Without a square of so many points on each side at its corners.
Points grid(int columns, int rows, int corner = 0)
{
    Points points;
    for (int i = 1 - columns; i < columns; i += 2) {
        for (int q = 1 - rows; q < rows; q += 2) {
            if (std::abs(i) < columns - 2 * corner || std::abs(q) < rows - 2 * corner) {
                points.emplace_back(i, q);
            }
        }
    }
    return points;
}

void add(const char* name, Points points, std::vector<ForeignConstellation>& all)
{
    double power = 0;
    double spacing = INFINITY;
    for (std::size_t n = 0; n < points.size(); n++) {
        power += std::norm(points[n]) / static_cast<double>(points.size());
        for (std::size_t other = 0; other < n; other++) {
            spacing = std::min(spacing, std::abs(points[n] - points[other]));
        }
    }
    std::complex<double> fourth;
    for (auto& point : points) {
        point /= std::sqrt(power);
        fourth += std::pow(point, 4) / static_cast<double>(points.size());
    }
    all.push_back({ name, points, spacing / 2 / std::sqrt(power), fourth });
}

const std::vector<ForeignConstellation>& foreign_constellations()
{
    static const auto& all = *[] {
        auto* made = new std::vector<ForeignConstellation>;
        // ETSI EN 302 307, at the middle of its ratios of the radii.
        add("16apsk", rings({ { 4, 1, 0.5 }, { 12, 2.8, 0.5 } }), *made);
        add("32apsk", rings({ { 4, 1, 0.5 }, { 12, 2.7, 0.5 }, { 16, 4.8, 0 } }), *made);
        // ITU-T V.29, at 9,600 and at 7,200 bit/s. The second is also the star of 8-QAM.
        add("v29",
            rings({ { 4, sqrt2, 0.5 }, { 4, 3, 0 }, { 4, 3 * sqrt2, 0.5 }, { 4, 5, 0 } }),
            *made);
        add("qam8", rings({ { 4, sqrt2, 0.5 }, { 4, 3, 0 } }), *made);
        add("qam8", grid(4, 2), *made);
        add("qam32", grid(6, 6, 1), *made);
        add("pam4", grid(4, 1), *made);
        return made;
    }();
    return all;
}

} // namespace

Check check_foreign_points(Symbols symbols, const Modulation& own, double tolerated_lead)
{
    constexpr double tighter_db = policy(2.0);
    // Half the spacing squared, over the noise's power: barely resolved, and well.
    constexpr auto resolutions = policy(std::array{ 1.3, 5.0 });
    constexpr double clear_moment = policy(0.3);
    normalise(symbols);
    // All have several rings. The evenest, 16APSK, has a kurtosis of 1.24, and 128 symbols show it
    // to 0.03.
    constexpr float of_one_ring = derived(1.18F);
    const kernels::PowerSums sums = kernels::power_sums(symbols.data(), count_of(symbols), 1);
    if (sums.fourth < of_one_ring * sums.power) {
        return passed;
    }
    const Match as_own = match_locked(symbols, own);
    std::complex<double> fourth;
    for (const Sample z : symbols) {
        fourth += times(times(z, z), times(z, z));
    }
    // Most fall so far behind on a few symbols that the rest need not be seen.
    constexpr int few = policy(24);
    constexpr double hopeless = policy(-8.0); // log likelihood
    const Symbols last(symbols.end() - std::min(count_of(symbols), few), symbols.end());
    const double own_in_last = match_points(last, own.points, as_own.esn0_db).likelihood;
    const char* rival = "";
    double greatest_lead = -HUGE_VAL;
    for (const ForeignConstellation& other : foreign_constellations()) {
        // Where the fourth power does not give the phase, a fit of PSK leaves an axis or a diagonal
        // upright, and one of QAM any axis of a ring of 12.
        const std::vector<double> turns =
            std::abs(other.fourth_moment) > clear_moment
                ? std::vector{ std::arg(fourth / other.fourth_moment) / 4 }
            : own.constant_modulus
                ? std::vector{ 0.0, pi / 4 }
                : std::vector{ 0.0, pi / 12, pi / 6, pi / 4, pi / 3, 5 * pi / 12 };
        for (const double turn : turns) {
            Points points = other.points;
            for (auto& point : points) {
                point *= std::polar(1.0, turn);
            }
            for (const double resolution : resolutions) {
                const double esn0_db =
                    std::max(as_own.esn0_db + tighter_db,
                             to_db(resolution / std::pow(other.half_spacing, 2)));
                if ((match_points(last, points, esn0_db).likelihood - own_in_last) *
                        count_of(last) <
                    hopeless) {
                    continue;
                }
                const double lead =
                    (match_points(symbols, points, esn0_db).likelihood - as_own.likelihood) *
                    count_of(symbols);
                rival = lead > greatest_lead ? other.name : rival;
                greatest_lead = std::max(greatest_lead, lead);
            }
        }
    }
    return against(rival, need_at_least("modulation_margin", -greatest_lead, -tolerated_lead));
}

} // namespace gr::costasqpsk::dsp
