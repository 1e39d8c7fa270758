# The parameters and ports have the ids and places of digital_costas_loop_cc, so changing
# the block's id in a saved flowgraph is the whole swap.
id: costasqpsk_costas_loop_cc
label: Costas Loop (drop-in)
category: '[Costas QPSK]'
flags: [python, cpp]

parameters:
-   id: w
    label: Loop Bandwidth
    dtype: raw
    default: 'None'
-   id: order
    label: Order
    dtype: int
    default: '4'
-   id: use_snr
    label: Use SNR
    dtype: enum
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part

inputs:
-   domain: stream
    dtype: complex
-   id: noise
    domain: message
    optional: true

outputs:
-   domain: stream
    dtype: complex
-   {label: frequency, domain: stream, dtype: float, optional: true}
-   {label: phase, domain: stream, dtype: float, optional: true}
-   {label: error, domain: stream, dtype: float, optional: true}
-   {id: status, domain: message, optional: true}

asserts:
- ${ w is None or 0 <= w <= 1 }
- ${ order in (2, 4, 8) }

templates:
    imports: from gnuradio import costasqpsk
    make: costasqpsk.costas_loop_cc(${w}, ${order}, ${use_snr})
    callbacks:
    - set_loop_bandwidth(${w})

cpp_templates:
    includes: ['#include <gnuradio/costasqpsk/costas_loop_cc.h>']
    declarations: costasqpsk::costas_loop_cc::sptr ${id};
    packages: [gnuradio-costasqpsk]
    link: ['gnuradio::gnuradio-costasqpsk']
    make: |-
        this->${id} = costasqpsk::costas_loop_cc::make(
            ${ 'std::nullopt' if w() is None else w }, ${order}, ${ use_snr.lower() });
    callbacks:
    - set_loop_bandwidth(${ 'std::nullopt' if w() is None else w })

documentation: |-
    Takes the place of the stock Costas Loop. At a fixed bandwidth it is the same loop, only faster, and it reports lock.

    Loop Bandwidth: rad/symbol, 0 to 1. None finds the carrier and chooses a bandwidth, at any input level.
    Order: 2 for BPSK, 4 for QPSK, 8 for 8-PSK.
    Use SNR: soft decisions at a fixed bandwidth, from the noise power in dB on the noise port.

    Connect the float outputs from the top, with no gap: GNU Radio cannot start otherwise.

    A "lock" tag marks each change of lock. Connect "status" to a QT GUI Lock Display.

file_format: 1
