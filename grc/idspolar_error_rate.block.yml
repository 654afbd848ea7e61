id: idspolar_error_rate
label: IDS Error Rate
category: '[IDS Polar]/4 Tools'
flags: [python]

parameters:
- id: interval
  label: Print Every (s)
  dtype: real
  default: '1.0'
- id: len_tag_key
  label: Length Tag Key
  dtype: string
  default: packet_len
  hide: part

inputs:
- domain: stream
  label: sent
  dtype: byte
- domain: stream
  label: decoded
  dtype: byte

templates:
  imports: from gnuradio import idspolar
  make: >-
    idspolar.error_rate(${len_tag_key}, ${interval})

documentation: |-
  Compares the packets sent with those decoded, and prints the frame error rate (FER, the share of packets lost or wrong) and the bit error rate (BER) at intervals and at the end. With Print Every at 0 it prints nothing; a Function Probe can read frame_error_rate and bit_error_rate.

  A packet that never arrives is a frame error. The bit error rate is over the packets that do arrive.

file_format: 1
