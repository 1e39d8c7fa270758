# A hidden stream port keeps its number. As a message port it has none, and "soft" moves up.
-   label: bits
    domain: stream
    dtype: ${ 'byte' if bits == 'True' else 'message' }
    hide: ${ not (bits == 'True' and @{has_streams}) }
-   label: soft
    domain: stream
    dtype: float
    hide: ${ not (soft == 'True' and @{has_streams}) }
-   {id: status, domain: message, optional: true}
-   {id: trace, domain: message, optional: true}
-   {id: packets, domain: message, optional: true}
-   {id: frames, domain: message, optional: true, hide: '${ not sync_word }'}
-   {id: soft_frames, domain: message, optional: true, hide: '${ not sync_word }'}
