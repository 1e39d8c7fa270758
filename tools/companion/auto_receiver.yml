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
    options: @{modulations}
    option_labels: @{labels}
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
@include parameters.yml

inputs:
-   domain: stream
    dtype: ${ type }

# GNU Radio cannot start with a gap between connected ports, so the later streams need this one.
outputs:
-   label: symbols
    domain: stream
    dtype: complex
    optional: ${ bits == soft == 'False' }
    hide: ${ not @{has_streams} }
@include outputs.yml

templates:
    imports: from gnuradio import costasqpsk
    make: |-
        costasqpsk.auto_receiver(
            @include arguments.txt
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
    @include documentation.txt

file_format: 1
