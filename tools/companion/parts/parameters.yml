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
    hide: ${ 'all' if modulation in @{only_loop} else 'part' if detector == 'classical' else 'none' }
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
    hide: ${ 'part' if @{has_streams} else 'all' }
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
@include check.yml
