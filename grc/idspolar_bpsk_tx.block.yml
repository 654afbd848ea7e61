id: idspolar_bpsk_tx
label: IDS BPSK TX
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
- id: gain
  label: Gain
  dtype: real
  default: '1.0'
- id: training
  label: Training Symbols
  dtype: int
  default: '128'
  hide: ${ 'part' if len_tag_key else 'all' }
- id: len_tag_key
  label: Length Tag Key
  dtype: string
  default: packet_len

inputs:
- domain: stream
  dtype: byte

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ 2 <= sps <= 64 }
- ${ 0 < rolloff <= 1 }

templates:
  imports: from gnuradio import idspolar
  make: >-
    idspolar.bpsk_tx(${sps}, ${len_tag_key}, rolloff=${rolloff}, gain=${gain},
    training=${training})
  callbacks:
  - set_gain(${gain})

documentation: |-
  Modulates bits with root-raised-cosine pulses. At 4 samples a symbol and gain 1, the peaks stay under 0.9.

  Each tagged burst gets training symbols on both sides and zeros that flush the filter. Its length tag then counts samples: give the same key to a USRP Sink as its TSB tag name. With an empty Length Tag Key, the stream is modulated as it is.

file_format: 1
