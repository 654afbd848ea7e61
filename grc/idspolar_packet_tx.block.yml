id: idspolar_packet_tx
label: IDS Packet TX
category: '[IDS Polar]/2 Codes'
flags: [python]

parameters:
- id: code
  label: Code
  dtype: raw
  default: "'medium-moderate'"
- id: repair
  label: Repair
  dtype: real
  default: '0'
- id: len_tag_key
  label: Length Tag Key
  dtype: string
  default: packet_len
  hide: part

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

asserts:
- ${ 0 <= repair <= 1 }

templates:
  imports: from gnuradio import idspolar
  make: >-
    idspolar.packet_tx(${code}, ${len_tag_key}, repair=${repair})

documentation: |-
  Splits each packet of up to 1 MiB over frames and puts a 64-bit sync word before each frame. Packets come as a tagged stream or as PDUs.

  The output is one bit a byte, with each packet's frames as one tagged burst. Send it to IDS BPSK TX or to your own modulator.

  Repair: repair frames for each data frame, such as 0.1, from which the receiver rebuilds lost ones. The receiver needs no matching setting.

  Code: an IDS Polar Code variable's id, or a preset's name in quotes.

file_format: 1
