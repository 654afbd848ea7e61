id: idspolar_bpsk_rx
label: IDS BPSK RX
category: '[IDS Polar]/5 Demos and Plain BPSK'
flags: [python]

parameters:
- id: sps
  label: Samples/Symbol
  dtype: int
  default: '4'
- id: rolloff
  label: Roll-off
  dtype: real
  default: '0.35'
  hide: part
- id: timing_bandwidth
  label: Timing Bandwidth
  dtype: real
  default: '0.045'
- id: carrier_bandwidth
  label: Carrier Bandwidth
  dtype: real
  default: '0.012'
  hide: part
- id: largest_offset
  label: Largest Offset
  dtype: real
  default: '0.002'

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: float

asserts:
- ${ 2 <= sps <= 64 }
- ${ 0 < rolloff <= 1 }

templates:
  imports: from gnuradio import idspolar
  make: >-
    idspolar.bpsk_rx(${sps}, rolloff=${rolloff}, timing_bandwidth=${timing_bandwidth},
    carrier_bandwidth=${carrier_bandwidth}, largest_offset=${largest_offset})
  callbacks:
  - set_timing_bandwidth(${timing_bandwidth})
  - set_carrier_bandwidth(${carrier_bandwidth})
  - set_largest_offset(${largest_offset})

documentation: |-
  Matched filter, AGC, Costas loop and Symbol Sync. It gives soft symbols (one float for each bit, larger when surer) of either polarity, for IDS Packet RX.

  Largest Offset: the carrier offset to follow, in cycles a sample (Hz over the sample rate).

  If the carrier loop flips polarity inside a frame, IDS Packet RX usually corrects that, unless the code has guard bands.

file_format: 1
