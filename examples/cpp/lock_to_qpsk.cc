// A C++ flowgraph that locks to QPSK with a carrier offset.
#include <gnuradio/blocks/null_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/costasqpsk/classical_loop_cc.h>
#include <gnuradio/top_block.h>

#include <iostream>
#include <random>

int main()
{
    constexpr double offset = 0.3; // rad/symbol
    std::mt19937 random(1);
    std::normal_distribution<float> noise(0, 0.2F);
    std::vector<gr_complex> signal;
    for (int n = 0; n < 100000; n++) {
        const double phase = offset * n + M_PI / 2 * static_cast<double>(random() % 4);
        signal.push_back(gr_complex(std::polar(1.0, phase)) +
                         gr_complex{ noise(random), noise(random) });
    }

    const auto graph = gr::make_top_block("lock_to_qpsk");
    const auto loop = gr::costasqpsk::classical_loop_cc::make();
    graph->connect(gr::blocks::vector_source_c::make(signal), 0, loop, 0);
    graph->connect(loop, 0, gr::blocks::null_sink::make(sizeof(gr_complex)), 0);
    graph->run();

    std::cout << (loop->locked() ? "locked" : "not locked") << " at " << loop->get_frequency()
              << " rad/symbol, Es/N0 " << loop->esn0_db() << " dB\n";
    return loop->locked() ? 0 : 1;
}
