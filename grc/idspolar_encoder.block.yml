id: idspolar_encoder
label: IDS Polar Encoder
category: '[IDS Polar]/2 Codes'
flags: [python]

parameters:
- id: code
  label: Code
  dtype: raw
  default: "'medium-moderate'"
- id: len_tag_key
  label: Length Tag Key
  dtype: string
  default: packet_len
  hide: part

inputs:
- domain: stream
  dtype: byte

outputs:
- domain: stream
  dtype: byte
- domain: message
  id: report
  optional: true

templates:
  imports: from gnuradio import idspolar
  make: >-
    idspolar.encoder_bb(${code}, ${len_tag_key})

documentation: |-
  Turns each tagged packet of 1 to code.payload_bytes bytes into a tagged frame of code.frame_bits bits, one bit a byte. Other tags are carried through.

  A packet that is empty, too long or badly tagged is dropped, counted and reported. IDS Packet TX takes longer packets.

  Code: an IDS Polar Code variable's id, or a preset's name in quotes.

file_format: 1
