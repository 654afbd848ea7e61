id: idspolar_packet_rx
label: IDS Packet RX
category: '[IDS Polar]/2 Codes'
flags: [python]

parameters:
- id: code
  label: Code
  dtype: raw
  default: "'medium-moderate'"
- id: qpsk
  label: Symbols
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [Binary (float), QPSK (complex)]
  option_attributes:
    dtype: [float, complex]
- id: list_size
  label: List Size
  dtype: int
  default: '32'
- id: threads
  label: Threads
  dtype: int
  default: '1'
  hide: part
- id: time_budget
  label: Time Budget (s)
  dtype: real
  default: '0'
  hide: part
- id: report_places
  label: Report Places
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: len_tag_key
  label: Length Tag Key
  dtype: string
  default: packet_len
  hide: part

inputs:
- domain: stream
  dtype: ${ qpsk.dtype }

outputs:
- domain: stream
  dtype: byte
  optional: true
- domain: message
  id: pdus
  optional: true
- domain: message
  id: report
  optional: true

asserts:
- ${ 1 <= list_size <= 256 }
- ${ 1 <= threads <= 256 }
- ${ time_budget >= 0 }

templates:
  imports: from gnuradio import idspolar
  make: >-
    idspolar.packet_rx(${code}, ${len_tag_key}, list_size=${list_size}, threads=${threads},
    time_budget=${time_budget}, report_places=${report_places}, qpsk=${qpsk})

documentation: |-
  Finds frames in untagged soft symbols of any scale, offset and polarity, one value for each symbol, and puts packets together again. A packet with a lost fragment is reported, and never delivered in part.

  Reports give each frame's status and what has been learned of the channel.

  Symbols: "QPSK (complex)" takes one complex value a symbol, in any rotation, mapped as constellation_qpsk with no differential coding. It corrects symbol slips and 90-degree carrier slips.
  List Size: how many guesses at a damaged frame the decoder follows at once. A longer list recovers more frames, and keeps trying for longer.
  Threads: how many frames to decode at once. They come out in order.
  Time Budget: after this long on one frame, the list shrinks to one guess and the report says list_cut; at twice that, the frame is given up. 0 is no limit.
  Report Places: reports also say where each insertion, deletion and flip was.

  Code: an IDS Polar Code variable's id, or a preset's name in quotes.

file_format: 1
