// The scheduler's side of auto_receiver, whose reception runs in a Python thread (_auto/worker.py).
//
//     input ─► auto_block ─► pieces ─► Python ─► jobs ─► auto_block ─► symbols, tags and messages
//
// The scheduler's thread never takes the GIL, and waits for Python only if the queue is full.
#include "common.h"
#include "receiving_block.h"

#include <condition_variable>

namespace {

//! A stretch of the input, and the event that follows it. Pieces end at fixed counts of samples
//! and at events, so nothing that Python does can depend on the scheduler.
struct Piece {
    Piece(double start, double rate) : start_s(start), sample_rate(rate) {}

    double start_s;
    double sample_rate;
    std::vector<Sample> samples;
    std::vector<gr::tag_t> tags; // their offsets count the samples of all pieces
    std::string event;           // "renew", "start", "flush", "retune", "restart" or "end", if any
    double retune_hz = 0;
};

class auto_block;
using Job = std::function<void(auto_block&)>;

//! The two queues. The Python thread holds only these, so it does not keep the block alive.
struct Link {
    std::mutex mutex;
    std::condition_variable changed;
    std::deque<Piece> pieces;
    std::size_t queued = 0; // samples
    std::deque<Job> jobs;
    std::map<std::string, bool> connected; // message ports
    std::function<void()> wake;            // the scheduler's thread, while there is one
    bool closed = false;

    template <class Change>
    void update(Change change)
    {
        const std::scoped_lock lock(mutex);
        change();
        changed.notify_all();
    }

    //! Waits for the next piece. Empty once the link is closed.
    std::optional<Piece> next()
    {
        constexpr std::size_t most_jobs = policy(64);
        std::unique_lock lock(mutex);
        changed.wait(lock, [&] { return closed || (!pieces.empty() && jobs.size() < most_jobs); });
        if (closed) {
            return std::nullopt;
        }
        Piece piece = std::move(pieces.front());
        pieces.pop_front();
        queued -= piece.samples.size();
        changed.notify_all();
        return piece;
    }

    //! Has the scheduler's thread run the job, once the symbols of those before have gone out.
    void post(Job job)
    {
        update([&] {
            jobs.push_back(std::move(job));
            if (wake) {
                wake();
            }
        });
    }

    void close()
    {
        update([&] { closed = true; });
    }
};

using Report = std::tuple<std::int64_t, bool, double, double, std::uint64_t, bool, double, double>;
using Figures = std::map<std::string, std::variant<std::monostate, long, double, std::string>>;

Delivery::Report native(const Report& report)
{
    const auto [symbol, locked, frequency, esn0_db, slips, changed, mixer, loop_bw] = report;
    return { { symbol, locked, frequency, mixer, esn0_db, loop_bw, slips }, changed };
}

struct any_block : virtual gr::block {
};

class auto_block final : public receiving_block<any_block>
{
public:
    auto_block(double sample_rate, bool real, bool symbols, bool bits, bool soft)
        : gr::block("auto_receiver",
                    gr::io_signature::make(1, 1, real ? sizeof(float) : sizeof(gr_complex)),
                    symbols ? stream_outputs(bits, soft, true) : gr::io_signature::make(0, 0, 0)),
          d_piece{ 0, sample_rate }
    {
    }
    ~auto_block() override { link->close(); }

    const std::shared_ptr<Link> link = std::make_shared<Link>();

    bool check_topology(int /*inputs*/, int outputs) override
    {
        ask_for_large_buffers(*this, outputs, std::lround(least_buffer));
        return true;
    }

    bool start() override
    {
        if (!detail()) {
            return true;
        }
        set_output_multiple(1); // see ask_for_large_buffers
        if (std::isfinite(greatest_lead(*this))) {
            d_logger->warn(
                "another branch joins this block's output, and cannot wait while the "
                "signal is identified, so the flowgraph may stall. Give each its own sink");
        }
        holding_block::start();
        link->update([&] {
            link->wake = [this] { request(); };
            for (const auto& port : receiver_ports) {
                link->connected[pmt::symbol_to_string(port)] = is_connected(*this, port);
            }
        });
        end_piece("start");
        request();
        return true;
    }

    bool stop() override
    {
        link->update([&] { link->wake = nullptr; });
        return holding_block::stop();
    }

    // Any thread may call the next four. Each acts on the input, ahead of all that is queued.
    void flush()
    {
        command([this] {
            take_all();
            flush_for(Chain::on_request);
        });
    }
    void restart()
    {
        command([this] { end_piece("restart"); });
    }
    void set_sample_rate(double sample_rate)
    {
        command([this, sample_rate] {
            if (sample_rate != d_piece.sample_rate) {
                end_piece("restart");
                d_piece.sample_rate = sample_rate;
            }
        });
    }
    void set_frequency(double frequency)
    {
        command([this, frequency] {
            gr::tag_t tag;
            tag.key = keys::rx_freq;
            tag.value = pmt::mp(frequency);
            tag.srcid = alias_pmt();
            note(tag);
        });
    }

    // The rest are the jobs that Python posts.

    //! The symbols that follow are a new channel's. The samples before it may have given none, so
    //! the radio's tags are stated anew.
    void begin(const std::string& modulation, double symbol_rate, double start_s)
    {
        d_signal = { &modulation_named(modulation), symbol_rate };
        d_origin = next_place();
        const double after_tags = start_s + 1e-10; // which Python's rounding may have put later
        for (const auto& [key, value] : { std::pair(keys::modulation, pmt::mp(modulation)),
                                          std::pair(keys::rx_rate, pmt::mp(symbol_rate)),
                                          std::pair(keys::rx_freq, d_radio.rx_freq(after_tags)),
                                          std::pair(keys::rx_time, d_radio.rx_time(after_tags)) }) {
            if (value) {
                add_tag(d_origin, key, value);
            }
        }
    }
    //! The tags' offsets count the channel's symbols.
    void pass_on(const Chain::Output& output, const std::vector<gr::tag_t>& tags)
    {
        give_symbols(output, d_signal, d_origin);
        for (const gr::tag_t& tag : tags) {
            pass_tag(d_origin + tag.offset, at_symbol_rate(tag, d_signal.symbol_rate));
        }
    }
    void give_last(bool of_stream)
    {
        release();
        d_ends_awaited -= of_stream;
    }
    void explain(const std::string& reason, const std::string& why)
    {
        d_reason = reason;
        d_why = why;
    }
    void send_status(const std::optional<Report>& report,
                     const OptionalName& modulation,
                     double symbol_rate,
                     std::optional<long> channel)
    {
        loop_status status =
            status_now(report ? native(*report).status : ReceiverStatus{},
                       { modulation ? &modulation_named(*modulation) : nullptr, symbol_rate });
        status.channel = channel;
        publish(*this, status);
    }
    //! A PDU if there are values, and else a dictionary.
    void send_message(const std::string& port,
                      const Figures& figures,
                      const std::optional<pmt::pmt_t>& values)
    {
        dictionary message;
        for (const auto& figure : figures) {
            std::visit([&](const auto& value) { message.add(figure.first.c_str(), value); },
                       figure.second);
        }
        message_port_pub(pmt::mp(port),
                         values ? pmt::cons(d_radio.stamped(message.fields), *values)
                                : message.fields);
    }
    void log(const std::string& text, bool is_error)
    {
        is_error ? d_logger->error("{}", text) : d_logger->info("{}", text);
    }

private:
    void command(std::function<void()> action)
    {
        link->update([&] { d_commands.push_back(std::move(action)); });
        request();
    }

    void serve_request() override
    {
        std::vector<std::function<void()>> commands;
        if (!input_has_ended()) {
            link->update([&] { commands.swap(d_commands); });
        }
        for (const auto& action : commands) {
            action();
        }
        while (ready() == 0) {
            Job job;
            link->update([&] {
                if (!link->jobs.empty()) {
                    job = std::move(link->jobs.front());
                    link->jobs.pop_front();
                }
            });
            if (!job) {
                return;
            }
            job(*this);
        }
        request();
    }

    bool is_behind() override
    {
        // A live source goes on for some seconds while a signal is identified.
        const double capacity =
            std::clamp(policy(10) * d_piece.sample_rate, policy(0x1p21), policy(0x1p24));
        std::unique_lock lock(link->mutex);
        const auto behind = [&] {
            return !link->closed &&
                   (d_ends_awaited > 0 || static_cast<double>(link->queued) > capacity);
        };
        // The scheduler can stop this thread only between two waits.
        link->changed.wait_for(
            lock, std::chrono::milliseconds(50), [&] { return !behind() || !link->jobs.empty(); });
        return behind();
    }

    void renew() override
    {
        d_piece = { 0, d_piece.sample_rate };
        d_pushed = d_flushed = 0;
        d_radio = {};
        end_piece("renew");
    }

    void note(const gr::tag_t& tag) override
    {
        if (const double step = tag.key == keys::rx_freq ? d_numbers.retune(tag) : 0; step != 0) {
            d_piece.retune_hz = step;
            end_piece("retune");
        }
        d_radio.note(tag, elapsed());
        if (!describes_carrier_or_clock(tag)) {
            d_piece.tags.emplace_back(tag).offset = d_pushed;
        }
    }

    void push(const gr_complex* samples, std::size_t count) override
    {
        // A longer piece would delay the output, and a shorter one cost more time in Python.
        const auto length = static_cast<std::size_t>(
            std::clamp(policy(0.05) * d_piece.sample_rate, policy(1024.0), policy(65536.0)));
        for (const gr_complex* end = samples + count; samples < end;) {
            std::vector<Sample>& held = d_piece.samples;
            const std::size_t part = std::min<std::size_t>(end - samples, length - held.size());
            held.reserve(length);
            held.insert(held.end(), samples, samples + part);
            samples += part;
            d_pushed += part;
            if (held.size() == length) {
                end_piece("");
            }
        }
    }

    //! Python releases the last symbol, once it has given it.
    void flush_for(const char* reason) override { give_all(reason); }

    void give_all(const char* /*reason*/) override
    {
        d_ends_awaited += input_has_ended();
        d_flushed = d_pushed;
        end_piece(input_has_ended() ? "end" : "flush");
    }

    bool holds_input() const override { return d_pushed > d_flushed; }

    double elapsed() const
    {
        return d_piece.start_s + static_cast<double>(d_piece.samples.size()) / d_piece.sample_rate;
    }

    void end_piece(const char* event)
    {
        d_piece.event = event;
        d_piece.samples.shrink_to_fit();
        link->update([&] {
            link->queued += d_piece.samples.size();
            link->pieces.push_back(std::exchange(d_piece, { elapsed(), d_piece.sample_rate }));
        });
    }

    std::vector<std::function<void()>> d_commands; // under the link's mutex

    // The rest belongs to the scheduler's thread. First, its input.
    Piece d_piece; // that is being filled
    std::uint64_t d_pushed = 0;
    std::uint64_t d_flushed = 0; // the count of samples at the last flush
    int d_ends_awaited = 0;      // a restart while Python is still at work may bring a second
    tag_numbers d_numbers{ *d_logger };
    radio_log d_radio;
    // The channel whose symbols go out, and the place of its first.
    signal_kind d_signal;
    std::uint64_t d_origin = 0;
};

//! A method of the link that posts a call of the block's method, with copies of its arguments.
template <class... Arguments>
auto as_job(void (auto_block::*method)(Arguments...))
{
    return [method](Link& link, Arguments... arguments) {
        link.post([=](auto_block& block) { (block.*method)(arguments...); });
    };
}

} // namespace

void bind_auto_receiver(py::module_& module)
{
    py::class_<Piece>(module, "Piece")
        .def_readonly("start_s", &Piece::start_s)
        .def_readonly("sample_rate", &Piece::sample_rate)
        .def_readonly("tags", &Piece::tags)
        .def_readonly("event", &Piece::event)
        .def_readonly("retune_hz", &Piece::retune_hz)
        .def_property_readonly("samples", [](const py::object& self) {
            const std::vector<Sample>& samples = self.cast<const Piece&>().samples;
            return py::array(static_cast<py::ssize_t>(samples.size()), samples.data(), self);
        });
    py::class_<Link, std::shared_ptr<Link>>(module, "Link")
        .def("next", &Link::next, py::call_guard<py::gil_scoped_release>())
        .def("close", &Link::close)
        .def("connected",
             [](Link& link) {
                 const std::scoped_lock lock(link.mutex);
                 return link.connected;
             })
        .def("begin", as_job(&auto_block::begin))
        .def("give",
             [](Link& link,
                const Samples& symbols,
                const Array<std::uint8_t>& bits,
                const Array<float>& soft,
                const std::vector<Report>& reports,
                const decltype(Chain::Output::words)& words,
                const std::vector<gr::tag_t>& tags) {
                 const auto output = std::make_shared<Chain::Output>();
                 output->symbols.append(symbols.data(), symbols.size());
                 output->bits.assign(bits.data(), bits.data() + bits.size());
                 output->soft.assign(soft.data(), soft.data() + soft.size());
                 for (const Report& report : reports) {
                     output->reports.push_back(native(report));
                 }
                 output->words = words;
                 link.post([=](auto_block& block) { block.pass_on(*output, tags); });
             })
        .def("release", as_job(&auto_block::give_last))
        .def("explain", as_job(&auto_block::explain))
        .def("status", as_job(&auto_block::send_status))
        .def("send", as_job(&auto_block::send_message))
        .def("log", as_job(&auto_block::log));
    module.def("status_interval", &status_interval);
    // GNU Radio's own bindings convert these an item at a time.
    module.def("u8vector", [](const Array<std::uint8_t>& items) {
        return pmt::init_u8vector(items.size(), items.data());
    });
    module.def("f32vector", [](const Array<float>& items) {
        return pmt::init_f32vector(items.size(), items.data());
    });
    py::class_<auto_block, gr::block, gr::basic_block, std::shared_ptr<auto_block>>(module,
                                                                                    "AutoBlock")
        .def(py::init([](double sample_rate, bool real, bool symbols, bool bits, bool soft) {
            return gnuradio::make_block_sptr<auto_block>(sample_rate, real, symbols, bits, soft);
        }))
        .def_readonly("_link", &auto_block::link)
        .def("flush",
             &auto_block::flush,
             "Ends the lock after the samples that have arrived, and gives all that is held.")
        .def("restart",
             &auto_block::restart,
             "Gives all that is held, and identifies afresh from the next sample.")
        .def("_set_sample_rate", &auto_block::set_sample_rate)
        .def("_set_frequency", &auto_block::set_frequency)
        .def("_log", &auto_block::log);
}
