// The blocks in a running flowgraph, while another thread calls every setter and getter.
#include "checks.h"
#include "receiver_block.h"

#include <gnuradio/blocks/vector_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/costasqpsk/classical_loop_cc.h>
#include <gnuradio/costasqpsk/folding_loop_cc.h>
#include <gnuradio/costasqpsk/fourth_power_loop_cc.h>
#include <gnuradio/costasqpsk/sync_word_cc.h>
#include <gnuradio/top_block.h>

#include <atomic>
#include <thread>

using namespace gr::costasqpsk;

namespace {

bool disturb(loop_cc& loop, int round)
{
    const double wobble = std::sin(round);
    loop.set_loop_bandwidth(round % 2 == 0 ? std::nullopt : std::optional(0.01));
    loop.set_damping_factor(1 + wobble / 2);
    loop.set_max_freq(1 + wobble / 2);
    loop.set_min_freq(-1 + wobble / 2);
    loop.set_frequency(wobble * 1e9);
    loop.set_phase(wobble * 1e9);
    if (round % 3 == 0) {
        loop.set_alpha(0.05);
        loop.set_beta(0.001);
    }
    return std::isfinite(loop.get_loop_bandwidth() + loop.get_damping_factor() + loop.get_alpha() +
                         loop.get_beta() + loop.get_frequency() + loop.get_phase() +
                         loop.get_max_freq() + loop.get_min_freq() + loop.get_freq_shift() +
                         loop.error() + loop.esn0_db() + (loop.locked() ? 1 : 0));
}

std::vector<gr::tag_t> odd_tags()
{
    std::vector<gr::tag_t> tags;
    for (const char* key : { "phase_est", "freq_est", "rx_freq", "freq_shift", "timing_lock" }) {
        for (const auto& value : { pmt::from_double(0.1),
                                   pmt::from_double(INFINITY),
                                   pmt::from_long(1),
                                   pmt::intern("x") }) {
            gr::tag_t& tag = tags.emplace_back();
            tag.offset = 1001 * tags.size();
            tag.key = pmt::intern(key);
            tag.value = value;
        }
    }
    return tags;
}

void check(Tally& tally, const std::shared_ptr<loop_cc>& loop, int samples_per_symbol = 1)
{
    constexpr int symbols = 200000;
    const auto sink = gr::blocks::vector_sink_c::make();
    const std::vector<gr::basic_block_sptr> chain = {
        gr::blocks::vector_source_c::make(
            spoilt(noisy_qpsk(samples_per_symbol * symbols, 0.01, samples_per_symbol)),
            false,
            1,
            odd_tags()),
        loop,
        sync_word_cc::make("1ACFFC1D"),
        sink
    };
    const auto graph = gr::make_top_block("checks");
    for (std::size_t n = 1; n < chain.size(); n++) {
        graph->connect(chain[n - 1], 0, chain[n], 0);
    }

    std::atomic<bool> done = false;
    bool finite = true;
    int rounds = 0;
    std::thread meddler([&] {
        while (!done) {
            finite = disturb(*loop, rounds++) && finite;
            std::this_thread::sleep_for(std::chrono::microseconds(50));
        }
    });
    graph->run();
    done = true;
    meddler.join();
    tally.expect(finite && rounds > 10, loop->name() + " stays finite while it is set");
    tally.expect(std::abs(static_cast<double>(sink->data().size()) - symbols) < 100,
                 loop->name() + " gives every symbol");
}

} // namespace

int main()
{
    Tally tally;
    check(tally, classical_loop_cc::make());
    check(tally, fourth_power_loop_cc::make());
    check(tally, folding_loop_cc::make());
    receiver_settings settings;
    settings.sample_rate = 4;
    settings.symbol_rate = 1;
    settings.rolloff = 0.5;
    settings.max_delay = 8000;
    check(tally, make_receiver_block(config_of(settings)), 4);
    return tally.finish();
}
