id: idspolar_packet_file_source
label: IDS Packet File Source
category: '[IDS Polar]'
flags: [python]

parameters:
- id: path
  label: File
  dtype: file_open
- id: packet_bytes
  label: Packet Bytes
  dtype: int
  default: code.payload_bytes
- id: len_tag_key
  label: Length Tag Key
  dtype: string
  default: packet_len

outputs:
- domain: stream
  dtype: byte

asserts:
- ${ packet_bytes >= 1 }

templates:
  imports: from gnuradio import idspolar
  make: >-
    idspolar.packet_file_source(${path}, ${packet_bytes}, ${len_tag_key})

documentation: |-
  Reads a file once, as tagged packets. The last packet is tagged at its true length, which File Source with Stream to Tagged Stream cannot do.

file_format: 1
