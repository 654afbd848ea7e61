id: idspolar_fec_encoder
label: IDS Polar Encoder Definition
category: '[IDS Polar]/2 Codes'
flags: [show_id, python]

parameters:
- id: code
  label: Code
  dtype: raw
  default: "'medium-moderate'"

value: ${ idspolar.fec_encoder(code) }

templates:
  imports: from gnuradio import idspolar
  var_make: self.${id} = ${id} = idspolar.fec_encoder(${code})

documentation: |-
  Puts this module's code in one of GNU Radio's FEC Tagged, Extended Tagged or Async Encoders. Give that block this variable's id. Each block needs a definition of its own.

  A packet is 1 to 8 x code.payload_bytes bits, one bit a byte, and gives a frame of code.frame_bits bits. Zeros fill its last byte. A longer packet is dropped and logged.

  Code: an IDS Polar Code variable's id, or a preset's name in quotes.

file_format: 1
