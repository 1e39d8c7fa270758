# Generated from tools/companion/receiver.yml by ./dev format.
id: costasqpsk_receiver
label: PSK/QAM Receiver
category: '[Costas QPSK]'
flags: [python, cpp]

parameters:
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: 'samp_rate'
-   id: symbol_rate
    label: Symbol Rate (Hz)
    dtype: real
    default: 'samp_rate / 4'
-   id: modulation
    label: Modulation
    dtype: string
    default: qpsk
    options: ['qpsk', 'oqpsk', 'pi4-qpsk', 'qam16', 'qam64', 'bpsk', '8psk']
    option_labels: ['QPSK', 'OQPSK', 'Pi/4 QPSK', '16-QAM', '64-QAM', 'BPSK', '8-PSK']
-   id: rolloff
    label: Roll-off
    dtype: real
    default: '0.35'
-   id: offset
    label: Expected Offset (Hz)
    category: Search
    dtype: real
    default: '0'
    hide: ${ 'none' if offset else 'part' }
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
    hide: ${ 'part' if True else 'all' }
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
    dtype: complex

outputs:
-   label: symbols
    domain: stream
    dtype: complex
# A hidden stream port keeps its number. As a message port it has none, and "soft" moves up.
-   label: bits
    domain: stream
    dtype: ${ 'byte' if bits == 'True' else 'message' }
    hide: ${ not (bits == 'True' and True) }
-   label: soft
    domain: stream
    dtype: float
    hide: ${ not (soft == 'True' and True) }
-   {id: status, domain: message, optional: true}
-   {id: trace, domain: message, optional: true}
-   {id: packets, domain: message, optional: true}
-   {id: frames, domain: message, optional: true, hide: '${ not sync_word }'}
-   {id: soft_frames, domain: message, optional: true, hide: '${ not sync_word }'}

templates:
    imports: from gnuradio import costasqpsk
    make: |-
        costasqpsk.receiver(
            sample_rate=${sample_rate},
            symbol_rate=${symbol_rate},
            rolloff=${rolloff},
            loop=${ '"%s"' % detector if detector != 'classical' and dict([('qam16', 'folding'), ('qam64', 'folding'), ('8psk', 'classical')]).get(modulation(), detector) == detector else 'None' },
            loop_bw=${ 'None' if bandwidth == 'auto' else loop_bw },
            offset=${offset},
            max_delay=${max_delay},
            equalizer=${equalizer},
            bits=${ bits == 'True' and True },
            soft=${ soft == 'True' and True },
            differential=${differential},
            mapping=${mapping},
            sync_word=${sync_word} or None,
            frame_bits=${frame_bits},
            max_errors=${max_errors},
            modulation=${modulation},
            max_offset=${ '%s if (%s) == 0 else %s' % ('(%s) / %s' % (symbol_rate, dict([('qpsk', 8.0), ('oqpsk', 8.0), ('pi4-qpsk', 8.0), ('qam16', 8.0), ('qam64', 8.0), ('bpsk', 4.0), ('8psk', 16.0)])[modulation()]), max_offset, max_offset) if max_offset() == 0 or (max_offset.isidentifier() and max_offset != 'None') else max_offset })
    callbacks:
    - set_loop_bandwidth(${ 'None' if bandwidth == 'auto' else loop_bw })
    - >-
        try_change(${sample_rate}, ${symbol_rate}, ${modulation}, ${offset}, ${ '%s if (%s) == 0 else %s' % ('(%s) / %s' % (symbol_rate, dict([('qpsk', 8.0), ('oqpsk', 8.0), ('pi4-qpsk', 8.0), ('qam16', 8.0), ('qam64', 8.0), ('bpsk', 4.0), ('8psk', 16.0)])[modulation()]), max_offset, max_offset) if max_offset() == 0 or (max_offset.isidentifier() and max_offset != 'None') else max_offset })

# Text is a variable's id, or else goes in as its value, which the check keeps free of quotes.
cpp_templates:
    includes: ['#include <gnuradio/costasqpsk/receiver.h>']
    declarations: costasqpsk::receiver::sptr ${id};
    packages: [gnuradio-costasqpsk]
    link: ['gnuradio::gnuradio-costasqpsk']
    make: |-
        <%
            text = lambda given: given if given.isidentifier() else '"%s"' % given()
            number = lambda given: 'std::nullopt' if given() is None else given
        %>\
        {
            costasqpsk::receiver_settings ${id}_settings;
            ${id}_settings.sample_rate = ${sample_rate};
            ${id}_settings.symbol_rate = ${symbol_rate};
            ${id}_settings.rolloff = ${rolloff};
        % if detector != 'classical' and dict([('qam16', 'folding'), ('qam64', 'folding'), ('8psk', 'classical')]).get(modulation(), detector) == detector:
            ${id}_settings.loop = "${detector}";
        % endif
            ${id}_settings.modulation = ${text(modulation)};
            ${id}_settings.loop_bw = ${ 'std::nullopt' if bandwidth == 'auto' else loop_bw };
            ${id}_settings.offset = ${offset};
            ${id}_settings.max_offset = ${ 'std::nullopt' if max_offset() is None else '(%s) == 0 ? %s : %s' % (max_offset, '(%s) / %s' % (symbol_rate, dict([('qpsk', 8.0), ('oqpsk', 8.0), ('pi4-qpsk', 8.0), ('qam16', 8.0), ('qam64', 8.0), ('bpsk', 4.0), ('8psk', 16.0)])[modulation()]), max_offset) if max_offset() == 0 or (max_offset.isidentifier() and max_offset != 'None') else max_offset };
            if (!std::string(${text(sync_word)}).empty()) {
                ${id}_settings.sync_word = ${text(sync_word)};
            }
            ${id}_settings.differential = ${ differential.lower() };
            ${id}_settings.bits = ${ bits.lower() };
            ${id}_settings.max_delay = ${number(max_delay)};
            ${id}_settings.equalizer = ${ equalizer.lower() };
            ${id}_settings.mapping = ${text(mapping)};
            ${id}_settings.max_errors = ${number(max_errors)};
            ${id}_settings.frame_bits = ${number(frame_bits)};
            ${id}_settings.soft = ${ soft.lower() };
            this->${id} = costasqpsk::receiver::make(${id}_settings);
        }
    callbacks:
    - set_loop_bandwidth(${ 'std::nullopt' if bandwidth == 'auto' else loop_bw })
    - >-
        try_change(${sample_rate}, ${symbol_rate},
        ${ modulation if modulation.isidentifier() else '"%s"' % modulation() },
        ${offset}, ${ 'std::nullopt' if max_offset() is None else '(%s) == 0 ? %s : %s' % (max_offset, '(%s) / %s' % (symbol_rate, dict([('qpsk', 8.0), ('oqpsk', 8.0), ('pi4-qpsk', 8.0), ('qam16', 8.0), ('qam64', 8.0), ('bpsk', 4.0), ('8psk', 16.0)])[modulation()]), max_offset) if max_offset() == 0 or (max_offset.isidentifier() and max_offset != 'None') else max_offset })

documentation: |-
    Set the four fields under General. The rates, the modulation and the offset may change while it runs.

    Bit Mapping: one of the list, or the id of the modulator's Constellation Object.
    Sync Word: hexadecimal or binary. It resolves the rotation, and adds the ports for frames.
    frames, soft_frames: a PDU for the bits after each word, as packed bytes or for FEC Async Decoder.
    packets: a PDU for each transmission, with one bit in each byte.
    status: for the Lock Display. trace: why a signal was refused, for a Message Debug.

file_format: 1
