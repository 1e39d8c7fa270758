// Receives a file of complex floats, writes its symbols, and lists its transmissions.
#include <gnuradio/blocks/file_sink.h>
#include <gnuradio/blocks/file_source.h>
#include <gnuradio/blocks/message_debug.h>
#include <gnuradio/costasqpsk/receiver.h>
#include <gnuradio/top_block.h>

#include <filesystem>
#include <iomanip>
#include <iostream>
#include <sstream>

namespace {

double hertz(const std::string& text)
{
    std::istringstream stream(text);
    double value = 0;
    if (!(stream >> value) || !stream.eof()) {
        throw std::invalid_argument("'" + text + "' is not a rate such as 72000 or 2.4e6");
    }
    return value;
}

void print_transmission(const pmt::pmt_t& packet)
{
    const auto figure = [&packet](const char* key) {
        return pmt::to_double(pmt::dict_ref(pmt::car(packet), pmt::intern(key), pmt::PMT_NIL));
    };
    std::cout << std::fixed << std::setprecision(3) << figure("start_s")
              << " s: " << std::setprecision(1) << pmt::length(pmt::cdr(packet)) << " bits at "
              << figure("offset_hz") << " Hz, Es/N0 " << figure("esn0_db") << " dB\n";
}

} // namespace

int main(int count, char** arguments)
try {
    if (count != 6) {
        std::cerr
            << "usage: receive_file INPUT.cf32 SAMPLE_RATE SYMBOL_RATE MODULATION OUTPUT.cf32\n";
        return 2;
    }
    if (std::filesystem::is_directory(arguments[1])) { // on which file_source would wait for ever
        throw std::invalid_argument(std::string(arguments[1]) + " is a folder");
    }
    gr::costasqpsk::receiver_settings settings;
    settings.sample_rate = hertz(arguments[2]);
    settings.symbol_rate = hertz(arguments[3]);
    settings.modulation = arguments[4];
    const auto receiver = gr::costasqpsk::receiver::make(settings);

    const auto graph = gr::make_top_block("receive_file");
    const auto packets = gr::blocks::message_debug::make();
    graph->connect(gr::blocks::file_source::make(sizeof(gr_complex), arguments[1]), 0, receiver, 0);
    graph->connect(receiver, 0, gr::blocks::file_sink::make(sizeof(gr_complex), arguments[5]), 0);
    graph->msg_connect(receiver, "packets", packets, "store");
    graph->run();

    for (int n = 0; n < static_cast<int>(packets->num_messages()); n++) {
        print_transmission(packets->get_message(n));
    }
    return packets->num_messages() > 0 ? 0 : 1;
} catch (const std::exception& error) {
    std::cerr << "receive_file: " << error.what() << '\n';
    return 2;
}
