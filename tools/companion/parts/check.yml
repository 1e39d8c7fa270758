# Companion hides why an assert failed, but shows why a type did. So the package's own check
# runs as the type of this parameter, which comes last so that the others are known.
-   id: check
    label: Settings
    dtype: ${ costasqpsk._companion.check(locals()) }
    default: ''
    hide: all
