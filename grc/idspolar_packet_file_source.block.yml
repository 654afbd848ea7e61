id: idspolar_packet_file_source
label: IDS Packet File Source
category: '[IDS Polar]/4 Tools'
flags: [python]

parameters:
- id: path
  label: File
  dtype: file_open
- id: packet_bytes
  label: Packet Bytes
  dtype: int
  default: '250'
- id: len_tag_key
  label: Length Tag Key
  dtype: string
  default: packet_len
  hide: part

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

  Packet Bytes: for IDS Polar Encoder, at most the code's payload_bytes. The modem takes up to 1 MiB, and loses a packet whole or not at all.

file_format: 1
