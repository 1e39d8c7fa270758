title: gr-costasqpsk
version: 2.0.0
brief: Costas loops that lock to QPSK without tuning, and say so
tags: [sdr, qpsk, costas, carrier recovery, satellite]
author: [The gr-costasqpsk maintainers]
copyright_owner: [The gr-costasqpsk maintainers]
license: GPL-3.0-or-later
gr_supported_version: ['3.10']
description: |-
  Classical, fourth-power and folding Costas loops with automatic acquisition, bandwidth choice
  and lock detection, a receiver for files, RTL-SDR and USRP, and nonlinear analysis of the loops.
file_format: 1
