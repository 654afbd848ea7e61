id: idspolar_decoder
label: IDS Polar Decoder
category: '[IDS Polar]/2 Codes'
flags: [python]

parameters:
- id: type
  label: Input
  dtype: enum
  default: byte
  options: [byte, float]
  option_labels: [Bits, Soft]
  option_attributes:
    suffix: [bb, fb]
  hide: part
- id: code
  label: Code
  dtype: raw
  default: "'medium-moderate'"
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
- id: pass_bad
  label: Failed Frames
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [Drop, Pass on marked]
- id: llr_scale
  label: LLR Scale
  dtype: real
  default: '0'
  hide: ${ 'part' if type == 'float' else 'all' }
- id: len_tag_key
  label: Length Tag Key
  dtype: string
  default: packet_len
  hide: part

inputs:
- domain: stream
  dtype: ${type}

outputs:
- domain: stream
  dtype: byte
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
    idspolar.decoder_${type.suffix}(${code}, ${list_size}, ${len_tag_key}, threads=${threads},
    time_budget=${time_budget}, report_places=${report_places}, pass_bad=${pass_bad},
    llr_scale=${llr_scale})

documentation: |-
  Turns each tagged frame, at whatever length the channel left it, back into its packet. Every frame gets a report: status, list size, received length, time, and the insertions, deletions and flips corrected.

  List Size: how many guesses at a damaged frame the decoder follows at once. A longer list recovers more frames, and keeps trying for longer.
  Threads: how many frames to decode at once. They come out in order.
  Time Budget: after this long on one frame, the list shrinks to one guess and the report says list_cut; at twice that, the frame is given up. 0 is no limit.
  Report Places: reports also say where each insertion, deletion and flip was.
  Failed Frames: "Pass on marked" outputs the decoder's wrong guess, with a frame_ok tag that is false.
  LLR Scale, for Soft input: the factor that turns a value into a log-likelihood ratio (LLR), the log of the odds that its bit is 1. The higher level means 1. With 0, the factor is estimated from each frame.

  This block needs length tags, which a radio does not carry. For a radio, use IDS Modem RX or IDS Packet RX.

  Code: an IDS Polar Code variable's id, or a preset's name in quotes.

file_format: 1
