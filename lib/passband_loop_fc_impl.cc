#include "dsp/circuit/passband_circuit.h"

#include <gnuradio/costasqpsk/passband_loop_fc.h>
#include <gnuradio/io_signature.h>

namespace gr::costasqpsk {
namespace {

class passband_loop_fc_impl final : public passband_loop_fc
{
public:
    explicit passband_loop_fc_impl(const dsp::CircuitSettings& settings)
        : gr::sync_block("passband_loop_fc",
                         gr::io_signature::make(1, 1, sizeof(float)),
                         gr::io_signature::makev(1, 2, { sizeof(gr_complex), sizeof(float) })),
          d_circuit(settings)
    {
    }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        d_circuit.process(static_cast<const float*>(inputs[0]),
                          nullptr,
                          count,
                          static_cast<gr_complex*>(outputs[0]),
                          nullptr,
                          outputs.size() > 1 ? static_cast<float*>(outputs[1]) : nullptr);
        return count;
    }

private:
    dsp::PassbandCircuit d_circuit;
};

} // namespace

passband_loop_fc::sptr passband_loop_fc::make(const std::string& loop,
                                              double sample_rate,
                                              double carrier,
                                              double arm_cutoff,
                                              double gain,
                                              double tau1,
                                              double tau2,
                                              int arm_order,
                                              bool limiter)
{
    return gnuradio::make_block_sptr<passband_loop_fc_impl>(
        dsp::CircuitSettings{ dsp::parse_loop(loop),
                              sample_rate,
                              carrier,
                              arm_cutoff,
                              gain,
                              tau1,
                              tau2,
                              arm_order,
                              limiter,
                              false });
}

} // namespace gr::costasqpsk
