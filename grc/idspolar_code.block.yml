id: idspolar_code
label: IDS Polar Code
category: '[IDS Polar]/2 Codes'
flags: [show_id, python]

parameters:
- id: origin
  label: Origin
  dtype: enum
  default: preset
  options: [preset, file]
  option_labels: [Preset, Code File]
  hide: part
- id: preset
  label: Preset
  dtype: string
  default: medium-moderate
  options: [radio-half, radio-weak, radio-strong, radio-beacon, short-light, short-moderate,
    short-heavy, medium-light, medium-moderate, medium-heavy, long-light, long-moderate,
    long-heavy, guarded-moderate, paper-moderate]
  hide: ${ 'none' if origin == 'preset' else 'all' }
- id: path
  label: File
  dtype: file_open
  hide: ${ 'none' if origin == 'file' else 'all' }

value: ${ idspolar.load(preset if origin == 'preset' else path) }

templates:
  imports: from gnuradio import idspolar
  var_make: >-
    self.${id} = ${id} = idspolar.load(${ preset if origin == 'preset' else path })

documentation: |-
  Declares a code once. Give this variable's id to every block that takes a code.

  The radio presets are for soft symbols from a radio. The others are named by frame length (short 1024, medium 4096, long 16384 bits) and by how many slips (inserted or lost symbols) they correct: light is about 3 slips in 1000 symbols, moderate 20 and heavy 60. "idspolar presets" lists their rates.
  "idspolar design" makes a code file for your own channel; set Origin to Code File to use it. Both ends of a link need the same file.

  Other blocks can use code.payload_bytes, code.frame_bits and code.rate.

file_format: 1
