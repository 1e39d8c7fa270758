id: costasqpsk_passband_loop_fc
label: Passband Costas Circuit
category: '[Costas QPSK]'
flags: [python, cpp]

parameters:
-   id: detector
    label: Loop
    dtype: enum
    default: classical
    options: [classical, fourth-power, folding]
    option_labels: [Classical, Fourth power, Folding]
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: 'samp_rate'
-   id: carrier
    label: Carrier (Hz)
    dtype: real
    default: 'samp_rate / 5'
-   id: arm_cutoff
    label: Arm Cutoff (Hz)
    dtype: real
    default: 'samp_rate / 32'
-   id: gain
    label: Gain (rad/s)
    dtype: real
    default: '250'
-   id: tau1
    label: Tau 1 (s)
    dtype: real
    default: '0.0633'
-   id: tau2
    label: Tau 2 (s)
    dtype: real
    default: '0.0225'
-   id: arm_order
    label: Arm Filter Order
    dtype: int
    default: '1'
    hide: part
-   id: limiter
    label: Limiter
    dtype: enum
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part

inputs:
-   domain: stream
    dtype: float

outputs:
-   label: arms
    domain: stream
    dtype: complex
-   label: frequency
    domain: stream
    dtype: float
    optional: true

asserts:
- ${ 0 < carrier <= sample_rate / 2 }
- ${ 0 < arm_cutoff <= sample_rate / 2 }
- ${ gain >= 0 and tau1 > 0 and tau2 >= 0 }
- ${ 0 <= arm_order <= 4 }

templates:
    imports: from gnuradio import costasqpsk
    make: |-
        costasqpsk.passband_loop_fc(
            "${detector}", ${sample_rate}, ${carrier}, ${arm_cutoff},
            ${gain}, ${tau1}, ${tau2}, ${arm_order}, ${limiter})

cpp_templates:
    includes: ['#include <gnuradio/costasqpsk/passband_loop_fc.h>']
    declarations: costasqpsk::passband_loop_fc::sptr ${id};
    packages: [gnuradio-costasqpsk]
    link: ['gnuradio::gnuradio-costasqpsk']
    make: |-
        this->${id} = costasqpsk::passband_loop_fc::make(
            "${detector}", ${sample_rate}, ${carrier}, ${arm_cutoff},
            ${gain}, ${tau1}, ${tau2}, ${arm_order}, ${ limiter.lower() });

documentation: |-
    Simulates an analogue Costas loop on a real passband signal of unit RMS: two mixers, arm low-pass filters, the detector, a filter (1 + tau2 s) / (tau1 s) and the oscillator. It is for studying the circuit; to receive a signal, use the PSK/QAM Receiver.

    Carrier: the oscillator's free-running frequency.
    Arm Cutoff: of each one-pole section of the arm filters.
    Gain: K_vco K_pd, for a detector scaled to peak 1.
    Limiter: scales the arms to unit magnitude before the detector.

    The outputs are the filtered arms as I + jQ, and the oscillator's frequency in Hz.

file_format: 1
