id: idspolar_packet_file_sink
label: IDS Packet File Sink
category: '[IDS Polar]/4 Tools'
flags: [python]

parameters:
- id: path
  label: File
  dtype: file_save
  default: received.bin
- id: expected_bytes
  label: Expected Bytes
  dtype: raw
  default: None
  hide: part
- id: len_tag_key
  label: Length Tag Key
  dtype: string
  default: packet_len
  hide: part

inputs:
- domain: stream
  dtype: byte
- domain: message
  id: report
  optional: true

templates:
  imports: from gnuradio import idspolar
  make: >-
    idspolar.packet_file_sink(${path}, ${len_tag_key}, ${expected_bytes})

documentation: |-
  Writes each packet at its own place in a file, with zeros where packets were lost, and prints a summary when the flowgraph stops. The file is not touched until a packet arrives.

  Connect the receiver's report port to this block's, so that it hears of losses at the end of the stream. A Python Snippet can turn is_whole() into the exit status, as the examples do.

  Expected Bytes: the file's size, if it is known. Without it, packets lost at the very end may go unnoticed.

file_format: 1
