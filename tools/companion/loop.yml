id: costasqpsk_@{block}
label: @{label}
category: '[Costas QPSK]'
flags: [python, cpp]

parameters:
-   id: bandwidth
    label: Bandwidth
    dtype: enum
    default: auto
    options: [auto, fixed]
    option_labels: [Automatic, Fixed]
-   id: loop_bw
    label: Loop Bandwidth
    dtype: real
    default: '0.02'
    hide: ${ 'all' if bandwidth == 'auto' else 'none' }
-   id: acquire
    label: Acquisition Aid
    dtype: enum
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'all' if bandwidth == 'auto' else 'none' }
-   id: modulation
    label: Modulation
    dtype: enum
    default: qpsk
    options: @{modulations}
    option_labels: @{labels}
    option_attributes:
        block: @{blocks}
    hide: ${ 'part' if modulation == 'qpsk' else 'none' }
-   id: damping
    label: Damping
    dtype: real
    default: '0.7071'
    hide: part
-   id: max_freq
    label: Max Frequency
    dtype: real
    default: '1.0'
    hide: part
-   id: level
    label: Level
    dtype: enum
    default: default
    options: [default, agc, limiter, none]
    option_labels: [Default, AGC, Limiter, None]
    hide: ${ 'part' if level == 'default' else 'none' }
-   id: extra_outputs
    label: Extra Outputs
    dtype: enum
    default: '0'
    options: ['0', '1', '2', '3']
    option_labels: [None, Frequency, 'Frequency, phase', 'Frequency, phase, error']
    hide: part

inputs:
-   domain: stream
    dtype: complex

# GNU Radio cannot start with a gap between connected ports. So the float ports are shown on
# request and then required, and Companion flags a gap before the flowgraph runs.
outputs:
-   domain: stream
    dtype: complex
-   label: frequency
    domain: stream
    dtype: float
    hide: ${ int(extra_outputs) < 1 }
-   label: phase
    domain: stream
    dtype: float
    hide: ${ int(extra_outputs) < 2 }
-   label: error
    domain: stream
    dtype: float
    hide: ${ int(extra_outputs) < 3 }
-   id: status
    domain: message
    optional: true

asserts:
- ${ bandwidth == 'auto' or 0 <= loop_bw <= 1 }
- ${ 0.01 <= damping <= 100 }
- ${ 0 <= max_freq <= 3.141592653589793 }
- ${ not (level == 'limiter' and modulation in @{with_amplitudes}) }

templates:
    imports: from gnuradio import costasqpsk
    make: |-
        costasqpsk.${modulation.block}(
            loop_bw=${ 'None' if bandwidth == 'auto' else loop_bw },
            damping=${damping},
            max_freq=${max_freq},
            level=${ 'None' if level == 'default' else '"' + level + '"' },
            acquire=${acquire},
            modulation="${modulation}")
    callbacks:
    - set_loop_bandwidth(${ 'None' if bandwidth == 'auto' else loop_bw })
    - set_damping_factor(${damping})
    - set_max_freq(${max_freq})
    - set_min_freq(-(${max_freq}))

cpp_templates:
    includes: ['#include <gnuradio/costasqpsk/${modulation.block}.h>']
    declarations: costasqpsk::${modulation.block}::sptr ${id};
    packages: [gnuradio-costasqpsk]
    link: ['gnuradio::gnuradio-costasqpsk']
    make: |-
        this->${id} = costasqpsk::${modulation.block}::make(
            ${ 'std::nullopt' if bandwidth == 'auto' else loop_bw },
            ${damping},
            ${max_freq},
            ${ 'std::nullopt' if level == 'default' else '"' + level + '"' },
            ${ acquire.lower() },
            "${modulation}");
    callbacks:
    - set_loop_bandwidth(${ 'std::nullopt' if bandwidth == 'auto' else loop_bw })
    - set_damping_factor(${damping})
    - set_max_freq(${max_freq})
    - set_min_freq(-(${max_freq}))

documentation: |-
    @{summary}

    The input is one sample for each symbol, after the matched filter and timing recovery, at any level. BPSK, QPSK and 8-PSK may also be oversampled, before timing recovery. The output is the input turned onto the constellation, with no delay.

    Bandwidth: Automatic finds a carrier within 1/8 of the symbol rate (1/4 for BPSK, 1/16 for 8-PSK), then chooses its own bandwidth.
    Loop Bandwidth: rad/symbol, 0 to 1, as in the stock block.
    Acquisition Aid: gives a fixed bandwidth the same search.
    Modulation: one that this loop cannot serve gets the loop that is named beside it.
    Max Frequency: the limit on each side of zero, rad/sample. With the search, 1 stands for 2 in BPSK.
    Level: what the detector sees. Default is AGC, or the limiter in the folding loop on PSK. None is the stock block's behaviour.
    Extra Outputs: frequency in rad/sample, phase in rad, and the detector's error.

    A "lock" tag marks each change of lock. Connect "status" to a QT GUI Lock Display.

file_format: 1
