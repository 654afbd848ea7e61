id: idspolar_fec_decoder
label: IDS Polar Decoder Definition
category: '[IDS Polar]/2 Codes'
flags: [show_id, python]

parameters:
- id: code
  label: Code
  dtype: raw
  default: "'medium-moderate'"
- id: list_size
  label: List Size
  dtype: int
  default: '32'
- id: time_budget
  label: Time Budget (s)
  dtype: real
  default: '0'
  hide: part

value: ${ idspolar.fec_decoder(code, list_size) }

asserts:
- ${ 1 <= list_size <= 256 }
- ${ time_budget >= 0 }

templates:
  imports: from gnuradio import idspolar
  var_make: >-
    self.${id} = ${id} = idspolar.fec_decoder(${code}, ${list_size}, time_budget=${time_budget})

documentation: |-
  Puts this module's code in one of GNU Radio's FEC Tagged, Extended Tagged or Async Decoders. Give that block this variable's id. Each block needs a definition of its own. Frames may have any length, as floats (the higher level is 1) or as bytes of 0 and 1.

  A Tagged Decoder gives each packet at its true length, and nothing for a failed frame. An Async Decoder always gives code.payload_bytes bytes, packed or as bits: the PDU's "iterations" is the packet's length in bytes, and 0 for a failed frame. Failures are logged.

  It cannot work in the FEC Decoder or Extended Decoder, whose frames have a fixed length, or in GNU Radio 3.10.5's Async Decoder if that is Packed. In 3.10.12, give a Packed one an MTU of at least the code's payload bytes.

  Code: an IDS Polar Code variable's id, or a preset's name in quotes.
  List Size, Time Budget: as in IDS Polar Decoder.

file_format: 1
