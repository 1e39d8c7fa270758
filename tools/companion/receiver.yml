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
    options: @{modulations}
    option_labels: @{labels}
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
@include parameters.yml

inputs:
-   domain: stream
    dtype: complex

outputs:
-   label: symbols
    domain: stream
    dtype: complex
@include outputs.yml

templates:
    imports: from gnuradio import costasqpsk
    make: |-
        costasqpsk.receiver(
            @include arguments.txt
            modulation=${modulation},
            max_offset=@{python_range})
    callbacks:
    - set_loop_bandwidth(${ 'None' if bandwidth == 'auto' else loop_bw })
    - >-
        try_change(${sample_rate}, ${symbol_rate}, ${modulation}, ${offset}, @{python_range})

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
        % if @{names_a_loop}:
            ${id}_settings.loop = "${detector}";
        % endif
            ${id}_settings.modulation = ${text(modulation)};
            ${id}_settings.loop_bw = ${ 'std::nullopt' if bandwidth == 'auto' else loop_bw };
            ${id}_settings.offset = ${offset};
            ${id}_settings.max_offset = @{cpp_range};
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
        ${offset}, @{cpp_range})

documentation: |-
    Set the four fields under General. The rates, the modulation and the offset may change while it runs.

    @include documentation.txt

file_format: 1
