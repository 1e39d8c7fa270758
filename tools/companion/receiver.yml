id: costasqpsk_receiver
label: QPSK Receiver
category: '[Costas QPSK]'
flags: [python]

parameters:
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: 'samp_rate'
-   id: symbol_rate
    label: Symbol Rate (Hz)
    dtype: real
    default: 'samp_rate / 4'
-   id: rolloff
    label: Roll-off
    dtype: real
    default: '0.35'
-   id: detector
    label: Loop
    dtype: enum
    default: classical
    options: [classical, fourth-power, folding]
    option_labels: [Classical, Fourth power, Folding]
-   id: modulation
    label: Modulation
    dtype: enum
    default: qpsk
    options: @{modulations}
    option_labels: @{labels}
    hide: ${ 'part' if modulation == 'qpsk' else 'none' }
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
-   id: offset
    label: Expected Offset (Hz)
    dtype: real
    default: '0'
-   id: max_offset
    label: Search Range (Hz)
    dtype: raw
    default: 'None'
    hide: part
-   id: max_delay
    label: Max Delay (s)
    dtype: raw
    default: 'None'
    hide: part
-   id: equalizer
    label: Equaliser
    dtype: enum
    default: 'True'
    options: ['True', 'False']
    option_labels: [When it helps, Never]
    hide: part
-   id: sync_word
    label: Sync Word (hex)
    dtype: string
    default: ''
    hide: ${ 'none' if sync_word else 'part' }
-   id: bits
    label: Bits Output
    dtype: enum
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: differential
    label: Differential
    dtype: enum
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'part' if bits == 'True' else 'all' }
-   id: mapping
    label: Bit Mapping
    dtype: raw
    default: '"gray"'
    hide: ${ 'part' if bits == 'True' or sync_word else 'all' }

inputs:
-   domain: stream
    dtype: complex

outputs:
-   label: symbols
    domain: stream
    dtype: complex
-   label: bits
    domain: stream
    dtype: byte
    hide: ${ bits == 'False' }
-   id: status
    domain: message
    optional: true
-   id: trace
    domain: message
    optional: true
-   id: packets
    domain: message
    optional: true

asserts:
- ${ 0 < 1.2 * symbol_rate <= sample_rate <= 10000 * symbol_rate }
- ${ 0.05 <= rolloff <= 1 }
@{loop_asserts}
- ${ bandwidth == 'auto' or 0 <= loop_bw <= 1 }
- ${ abs(offset) <= sample_rate / 2 }
- ${ max_offset is None or max_offset >= 0 }
- ${ max_delay is None or max_delay > 0 }
- ${ not (sync_word and (differential == 'True' or modulation in @{always_differential})) }

templates:
    imports: from gnuradio import costasqpsk
    make: |-
        costasqpsk.receiver(
            sample_rate=${sample_rate},
            symbol_rate=${symbol_rate},
            rolloff=${rolloff},
            loop="${detector}",
            modulation="${modulation}",
            loop_bw=${ 'None' if bandwidth == 'auto' else loop_bw },
            offset=${offset},
            max_offset=${max_offset},
            sync_word=${sync_word} or None,
            differential=${differential},
            bits=${bits},
            max_delay=${max_delay},
            equalizer=${equalizer},
            mapping=${mapping})
    callbacks:
    - loop.set_loop_bandwidth(${ 'None' if bandwidth == 'auto' else loop_bw })

documentation: |-
    From a radio's samples to one locked sample for each symbol, at unit RMS. It finds each transmission, a burst or a whole pass, and corrects it from its first symbol with the chosen loop.

    Expected Offset: where in the band the signal should be. One that lies there is preferred to any other.
    Search Range: how far from there to look. None is the whole band.
    Max Delay: how long symbols may be held while a weak signal is sought. None is 32,768 symbols, and a display behind it is blank for that long.
    Equaliser: takes out echoes and tilt. It leaves a clean signal as it is.
    Sync Word: resolves the ambiguity of rotation; see QPSK Sync Word.
    Bits Output: one bit in each byte, I first; 1 is negative.
    Bit Mapping: "gray", "gnuradio", or the id of the Constellation Object that the modulator was given.

    The rates cannot change while it runs. "lock" tags bound the symbols that are right, and each start also has "carrier_offset_hz" and "esn0_db". A changed "rx_freq" tag starts the search anew. A Function Probe can call locked, esn0_db or carrier_offset_hz. The port "trace" says why a signal was refused or dropped; connect it to a Message Debug. The port "packets" has a PDU for each transmission, with its time, its frequency and one bit in each byte.

file_format: 1
