id: costasqpsk_lock_display
label: QT GUI Lock Display
category: '[Costas QPSK]'
flags: [python, need_qt_gui]

parameters:
-   id: label
    label: Label
    dtype: string
    default: ''
    hide: ${ 'none' if label else 'part' }
-   id: sample_rate
    label: Loop's Sample Rate
    dtype: real
    default: '0'
    hide: ${ 'none' if sample_rate else 'part' }
-   id: timeout
    label: Timeout (s)
    dtype: real
    default: '4'
    hide: part
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
-   domain: message
    id: status

asserts:
- ${ sample_rate >= 0 }
- ${ timeout > 0 }

templates:
    imports: from gnuradio import costasqpsk
    make: |-
        costasqpsk.lock_display(${label}, ${sample_rate}, ${timeout})
        self._${id}_win = self.${id}
        ${ gui_hint() % ('self._%s_win' % id) }
    callbacks:
    - set_sample_rate(${sample_rate})

documentation: |-
    Shows lock, modulation, Es/N0 and offset. Without lock it says why. Connect it to the status port of one loop or receiver.

    Loop's Sample Rate: the rate into a loop block, to show its offset in hertz. With 0 that is in rad/sample. A receiver needs none.
    Timeout: after so long without a message it shows NO REPORT. A loop reports every 4,096 samples, so raise this below 1,200 samples a second.

file_format: 1
