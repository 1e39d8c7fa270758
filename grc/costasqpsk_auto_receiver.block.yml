# Generated from tools/companion/auto_receiver.yml by ./dev format.
id: costasqpsk_auto_receiver
label: PSK/QAM Auto Receiver
category: '[Costas QPSK]'
flags: [python]

parameters:
-   id: type
    label: Input Type
    dtype: enum
    default: complex
    options: [complex, float]
    option_labels: [Complex (I/Q), Float (audio)]
    hide: part
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: 'samp_rate'
-   id: symbol_rate
    label: Symbol Rate (Hz)
    dtype: raw
    default: 'None'
    options: ['None']
    option_labels: [Automatic]
-   id: modulation
    label: Modulation
    dtype: string
    default: ''
    options: ['', 'qpsk', 'oqpsk', 'pi4-qpsk', 'qam16', 'qam64', 'bpsk', '8psk']
    option_labels: ['Automatic', 'QPSK', 'OQPSK', 'Pi/4 QPSK', '16-QAM', '64-QAM', 'BPSK', '8-PSK']
-   id: rolloff
    label: Roll-off
    base_key: symbol_rate
    default: 'None'
    hide: ${ 'part' if rolloff is None else 'none' }
-   id: signals
    label: Signals
    category: Search
    dtype: enum
    default: one
    options: [one, all]
    option_labels: [One, All in the band]
    hide: ${ 'part' if signals == 'one' else 'none' }
-   id: offset
    label: Expected Offset (Hz)
    base_key: symbol_rate
    category: Search
    default: 'None'
    hide: ${ 'part' if offset is None else 'none' }
-   id: frequency
    label: Radio's Frequency (Hz)
    category: Search
    dtype: real
    default: '0'
    hide: ${ 'none' if frequency else 'part' }
-   id: max_offset
    label: Search Range (Hz)
    category: Search
    dtype: raw
    default: 'None'
    options: ['None']
    option_labels: [Whole band]
    hide: ${ 'part' if max_offset is None else 'none' }
-   id: max_delay
    label: Max Delay (s)
    category: Search
    dtype: raw
    default: 'None'
    options: ['None']
    option_labels: [Automatic]
    hide: ${ 'part' if max_delay is None else 'none' }
-   id: detector
    label: Loop
    category: Advanced
    dtype: enum
    default: classical
    options: [classical, fourth-power, folding]
    option_labels: [Classical, Fourth power, Folding]
    hide: ${ 'all' if modulation in ['qam16', 'qam64', '8psk'] else 'part' if detector == 'classical' else 'none' }
-   id: bandwidth
    label: Bandwidth
    category: Advanced
    dtype: enum
    default: auto
    options: [auto, fixed]
    option_labels: [Automatic, Fixed]
    hide: part
-   id: loop_bw
    label: Loop Bandwidth
    category: Advanced
    dtype: real
    default: '0.02'
    hide: ${ 'all' if bandwidth == 'auto' else 'none' }
-   id: equalizer
    label: Equaliser
    category: Advanced
    dtype: enum
    default: 'True'
    options: ['True', 'False']
    option_labels: [When it helps, Never]
    hide: ${ 'part' if equalizer == 'True' else 'none' }
-   id: bits
    label: Bits Output
    category: Bits
    dtype: enum
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'part' if signals == 'one' else 'all' }
-   id: soft
    label: Soft Output
    base_key: bits
    default: 'False'
-   id: differential
    label: Differential
    base_key: bits
    default: 'False'
    hide: ${ 'part' if differential == 'False' else 'none' }
-   id: mapping
    label: Bit Mapping
    category: Bits
    dtype: raw
    default: '"gray"'
    options: ['"gray"', '"gnuradio"']
    option_labels: [Gray, GNU Radio]
    hide: ${ 'none' if mapping == 'gnuradio' else 'part' }
-   id: sync_word
    label: Sync Word
    category: Frames
    dtype: string
    default: ''
    hide: ${ 'none' if sync_word else 'part' }
-   id: frame_bits
    label: Frame Length (bits)
    category: Frames
    dtype: raw
    default: 'None'
    hide: ${ 'part' if frame_bits is None else 'none' }
-   id: max_errors
    label: Max Bit Errors
    base_key: max_delay
    category: Frames
    default: 'None'
    hide: ${ 'part' if max_errors is None else 'none' }
# Companion hides why an assert failed, but shows why a type did. So the package's own check
# runs as the type of this parameter, which comes last so that the others are known.
-   id: check
    label: Settings
    dtype: ${ costasqpsk._companion.check(locals()) }
    default: ''
    hide: all

inputs:
-   domain: stream
    dtype: ${ type }

# GNU Radio cannot start with a gap between connected ports, so the later streams need this one.
outputs:
-   label: symbols
    domain: stream
    dtype: complex
    optional: ${ bits == soft == 'False' }
    hide: ${ not signals == 'one' }
# A hidden stream port keeps its number. As a message port it has none, and "soft" moves up.
-   label: bits
    domain: stream
    dtype: ${ 'byte' if bits == 'True' else 'message' }
    hide: ${ not (bits == 'True' and signals == 'one') }
-   label: soft
    domain: stream
    dtype: float
    hide: ${ not (soft == 'True' and signals == 'one') }
-   {id: status, domain: message, optional: true}
-   {id: trace, domain: message, optional: true}
-   {id: packets, domain: message, optional: true}
-   {id: frames, domain: message, optional: true, hide: '${ not sync_word }'}
-   {id: soft_frames, domain: message, optional: true, hide: '${ not sync_word }'}

templates:
    imports: from gnuradio import costasqpsk
    make: |-
        costasqpsk.auto_receiver(
            sample_rate=${sample_rate},
            symbol_rate=${symbol_rate},
            rolloff=${rolloff},
            loop=${ '"%s"' % detector if detector != 'classical' and dict([('qam16', 'folding'), ('qam64', 'folding'), ('8psk', 'classical')]).get(modulation(), detector) == detector else 'None' },
            loop_bw=${ 'None' if bandwidth == 'auto' else loop_bw },
            offset=${offset},
            max_delay=${max_delay},
            equalizer=${equalizer},
            bits=${ bits == 'True' and signals == 'one' },
            soft=${ soft == 'True' and signals == 'one' },
            differential=${differential},
            mapping=${mapping},
            sync_word=${sync_word} or None,
            frame_bits=${frame_bits},
            max_errors=${max_errors},
            modulation=${modulation} or None,
            max_offset=${max_offset},
            real=${ type == 'float' },
            all=${ signals == 'all' })
        self.${id}.set_frequency(${frequency})
    callbacks:
    - set_sample_rate(${sample_rate})
    - set_frequency(${frequency})

documentation: |-
    Set the input type and the sample rate. It finds whatever is left at Automatic.

    Signals: with All there are only messages, and each names its channel.
    Radio's Frequency: optional. A retune then starts a new search, and packets have their frequency.
    Bit Mapping: one of the list, or the id of the modulator's Constellation Object.
    Sync Word: hexadecimal or binary. It resolves the rotation, and adds the ports for frames.
    frames, soft_frames: a PDU for the bits after each word, as packed bytes or for FEC Async Decoder.
    packets: a PDU for each transmission, with one bit in each byte.
    status: for the Lock Display. trace: why a signal was refused, for a Message Debug.

file_format: 1
