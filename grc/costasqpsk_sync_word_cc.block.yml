# Generated from tools/companion/sync_word.yml by ./dev format.
id: costasqpsk_sync_word_cc
label: QPSK Sync Word
category: '[Costas QPSK]'
flags: [python, cpp]

parameters:
-   id: word
    label: Word
    dtype: string
    default: '1ACFFC1D'
-   id: max_errors
    label: Max Bit Errors
    dtype: int
    default: '-1'
    hide: part
# Only saved flowgraphs set this. It means the same as choosing OQPSK.
-   id: staggered
    label: From OQPSK
    dtype: enum
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if staggered == 'True' else 'all' }
-   id: modulation
    label: Modulation
    dtype: enum
    default: qpsk
    options: ['qpsk', 'oqpsk', 'qam16', 'qam64', 'bpsk', '8psk']
    option_labels: ['QPSK', 'OQPSK', '16-QAM', '64-QAM', 'BPSK', '8-PSK']
    hide: ${ 'part' if modulation == 'qpsk' else 'none' }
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
-   domain: stream
    dtype: complex

asserts:
- ${ max_errors >= -1 }

templates:
    imports: from gnuradio import costasqpsk
    make: costasqpsk.sync_word_cc(${word}, ${ 'None' if max_errors() < 0 else max_errors }, "${ 'oqpsk' if staggered == 'True' else modulation }")

cpp_templates:
    includes: ['#include <gnuradio/costasqpsk/sync_word_cc.h>']
    declarations: costasqpsk::sync_word_cc::sptr ${id};
    packages: [gnuradio-costasqpsk]
    link: ['gnuradio::gnuradio-costasqpsk']
    make: |-
        this->${id} = costasqpsk::sync_word_cc::make(
            "${ word() }",
            ${ 'std::nullopt' if max_errors() < 0 else max_errors },
            "${ 'oqpsk' if staggered == 'True' else modulation }");

documentation: |-
    Resolves the rotation that a Costas loop leaves open, and swapped I and Q. It turns the symbols so that a known word reads right, from the word's first symbol on, and tags that symbol "sync_word".

    Word: 16 to 128 bits, in hexadecimal or, if it has only 0 and 1, in binary. 0x forces hexadecimal. In QPSK and QAM its bits go to the signs of I and Q in turn, 1 is negative, and A,B is word A on I and word B on Q. In BPSK and 8-PSK it fills all the bits of its symbols.
    Max Bit Errors: -1 follows Es/N0.
    Modulation: with OQPSK, each symbol must have both its I and its Q, as the receiver gives them.

file_format: 1
