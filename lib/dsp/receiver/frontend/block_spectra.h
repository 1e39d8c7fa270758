#pragma once

#include "blanker.h"
#include "dsp/core/fft.h"
#include "dsp/core/limits.h"
#include "input_kernels.h"

#include <deque>
#include <vector>

namespace gr::costasqpsk::dsp {

//! How the input is cut into overlapping blocks, for filtering by overlap-save.
//!
//!     │ context │ margin │            hop            │ margin │ context │
//!               └──────────────── size ───────────────────────┘
//!
//! The hops of consecutive blocks join without a gap. A margin holds the filters' impulse response
//! and, at its outer end, the taper of the window. The context is there for the blanker alone.
struct BlockLayout {
    // A taper of this length keeps a strong carrier's leakage within a fraction of the symbol rate.
    static constexpr double taper_symbols = fitted(6.0);

    BlockLayout(double samples_per_symbol_, double rolloff)
        : samples_per_symbol(samples_per_symbol_), context(Blanker(samples_per_symbol).reach())
    {
        // The matched filter's impulse response is 50 dB down at 3 / roll-off symbols from its
        // middle.
        constexpr double reach_times_rolloff = policy(3.0);
        constexpr double least_reach = policy(6.0); // symbols

        // Longer blocks waste less work on their overlap, but delay the receiver's decisions.
        constexpr double least_block_symbols = policy(171.0);
        constexpr double least_margins = policy(6.0); // so that at most a third is overlap
        constexpr int least_block = policy(256);      // samples
        // A margin is a whole number of these parts of a block, and so whole samples after
        // decimation too.
        constexpr int margin_steps = policy(64);

        const double reach = std::max(least_reach, reach_times_rolloff / rolloff) + taper_symbols;
        const double least =
            std::max(least_block_symbols, least_margins * reach) * samples_per_symbol;
        size = std::max(least_block,
                        static_cast<int>(next_power_of_two(static_cast<std::size_t>(least))));
        margin =
            static_cast<int>(std::ceil(reach / symbols() * margin_steps)) * (size / margin_steps);
    }

    double samples_per_symbol;
    // In samples.
    int size; // a power of two
    int margin;
    int context;

    int hop() const { return size - 2 * margin; }
    double hop_symbols() const { return hop() / samples_per_symbol; }
    //! The symbols in a block, which is also the number of bins in one symbol rate.
    double symbols() const { return size / samples_per_symbol; }
    //! The block whose hop holds this time, in symbols.
    std::int64_t block_at(double time) const
    {
        return static_cast<std::int64_t>(std::floor(time / hop_symbols()));
    }
    //! The time at which a block's hop begins, in symbols.
    double start_of(std::int64_t block) const { return static_cast<double>(block) * hop_symbols(); }
    //! The input sample at which a block's first margin begins.
    std::int64_t first_sample(std::int64_t block) const { return block * hop() - margin; }
};

//! A short-time Fourier transform of the input: the spectra of a run of consecutive blocks.
//!
//! The window is flat except at its ends (a Tukey window). The flat part lets ChannelFilter rebuild
//! the samples exactly, and the tapers keep a strong carrier from leaking across the spectrum.
//!
//! One block at a time is "open": its samples can be edited, and closing it transforms them anew.
class BlockSpectra
{
public:
    static constexpr int bins_per_cell = kernels::cell_size;

    explicit BlockSpectra(const BlockLayout& layout)
        : d_layout(layout),
          d_fft(layout.size),
          d_taper(static_cast<int>(BlockLayout::taper_symbols * layout.samples_per_symbol)),
          d_window(layout.size, 1.0F / static_cast<float>(layout.size))
    {
        for (int n = 0; n < d_taper; n++) {
            d_window[n] *= static_cast<float>(0.5 - 0.5 * std::cos(pi * (n + 0.5) / d_taper));
            d_window[layout.size - 1 - n] = d_window[n];
        }
    }

    const BlockLayout& layout() const { return d_layout; }
    //! The numbers of the oldest block that is held, and of the next one to come.
    std::int64_t begin() const { return d_begin; }
    std::int64_t end() const { return d_begin + static_cast<std::int64_t>(d_blocks.size()); }
    //! The input sample at which the next block begins.
    std::int64_t next_sample() const { return d_layout.first_sample(end()); }
    //! A block's spectrum, or null if the block is not held.
    const Sample* bins(std::int64_t block) const
    {
        return block >= d_begin && block < end() ? d_blocks[block - d_begin].bins.get() : nullptr;
    }
    //! A block's coarse power spectrum, in cells of bins_per_cell. It is computed on first use,
    //! since nothing reads it while a lone signal is followed.
    const std::vector<float>& cells(std::int64_t block) const
    {
        const Block& own = d_blocks[block - d_begin];
        if (own.cells.empty()) {
            const int count = d_layout.size / bins_per_cell;
            own.cells.resize(count);
            kernels::cell_powers(own.bins.get(), count, own.cells.data());
        }
        return own.cells;
    }

    void open(std::int64_t block)
    {
        // With the bins in reverse, a forward transform is the inverse one.
        const int size = d_layout.size;
        const Sample* held = bins(block);
        Sample* input = d_fft.input();
        for (int n = 0; n < size; n++) {
            input[n] = held[-n & (size - 1)] / static_cast<float>(size);
        }
        std::copy_n(d_fft.transform(size), size, input);
    }

    //! The open block's samples, times the window.
    Sample* open_samples() { return d_fft.input(); }
    void close(std::int64_t block)
    {
        Block& own = d_blocks[block - d_begin];
        d_fft.transform(d_layout.size, own.bins);
        own.cells.clear();
    }

    //! The window includes the transform's scale, so its flat part is 1 / size.
    const std::vector<float>& window() const { return d_window; }
    //! The input's samples so far. Blocks are padded with zeros beyond them, and before the first.
    std::int64_t length() const { return d_length; }

protected:
    //! Opens the next block with these samples, less the DC. The input has `length` samples so far.
    void open_next(const Sample* samples, Sample dc, std::int64_t length)
    {
        const int size = d_layout.size;
        Sample* input = d_fft.input();
        kernels::offset_and_scale(samples, dc, d_window[size / 2], size, input);
        for (const int first : { 0, size - d_taper }) {
            for (int n = first; n < first + d_taper; n++) {
                input[n] = (samples[n] - dc) * d_window[n];
            }
        }
        // The padding had no DC to take out.
        std::fill_n(input, -next_sample(), Sample{});
        std::fill(
            input + std::min<std::int64_t>(length - next_sample(), size), input + size, Sample{});
        d_length = length;

        if (d_spare.empty()) {
            d_spare.push_back({ Fft::allocate(size), {} });
        }
        d_blocks.push_back(std::move(d_spare.back()));
        d_spare.pop_back();
    }

    void drop_before(std::int64_t block)
    {
        for (; d_begin < block && !d_blocks.empty(); d_begin++) {
            if (d_spare.size() < most_spare) {
                d_spare.push_back(std::move(d_blocks.front()));
            }
            d_blocks.pop_front();
        }
    }

private:
    static constexpr std::size_t most_spare = policy(8); // dropped blocks whose memory is kept

    struct Block {
        Fft::Buffer bins;
        mutable std::vector<float> cells; // empty until needed
    };

    BlockLayout d_layout;
    Fft d_fft;
    int d_taper; // samples
    std::vector<float> d_window;
    std::deque<Block> d_blocks;
    std::vector<Block> d_spare;
    std::int64_t d_begin = 0;
    std::int64_t d_length = 0;
};

} // namespace gr::costasqpsk::dsp
