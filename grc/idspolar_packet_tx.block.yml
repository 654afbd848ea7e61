id: idspolar_packet_tx
label: IDS Packet TX
category: '[IDS Polar]'
flags: [python]

parameters:
- id: code
  label: Code
  dtype: raw
  default: code
- id: len_tag_key
  label: Length Tag Key
  dtype: string
  default: packet_len

inputs:
- domain: stream
  dtype: byte
  optional: true
- domain: message
  id: pdus
  optional: true

outputs:
- domain: stream
  dtype: byte
- domain: message
  id: report
  optional: true

templates:
  imports: from gnuradio import idspolar
  make: >-
    idspolar.packet_tx(${code}, ${len_tag_key})

documentation: |-
  Splits each packet of up to 1 MiB over frames and puts a 64-bit sync word before each frame. Packets come as a tagged stream or as PDUs.

  The output is one bit a byte, with each packet's frames as one tagged burst. Send it to BPSK TX or to your own modulator.

file_format: 1
