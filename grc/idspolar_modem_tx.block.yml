id: idspolar_modem_tx
label: IDS Modem TX
category: '[IDS Polar]'
flags: [python]

parameters:
- id: code
  label: Code
  dtype: raw
  default: code
- id: modulation
  label: Modulation
  dtype: string
  default: bpsk
  options: [bpsk, qpsk, gfsk]
  option_labels: [BPSK, QPSK, GFSK]
- id: sps
  label: Samples/Symbol
  dtype: real
  default: '4'
- id: repair
  label: Repair
  dtype: real
  default: '0'
- id: pad_to
  label: Pad To
  dtype: int
  default: '1'
  hide: ${ 'part' if pad_to == 1 else 'none' }
- id: len_tag_key
  label: Length Tag Key
  dtype: string
  default: packet_len
  hide: part

inputs:
- domain: stream
  dtype: byte
  optional: true
- domain: message
  id: pdus
  optional: true

outputs:
- domain: stream
  dtype: complex
- domain: message
  id: report
  optional: true

asserts:
- ${ 2 <= sps <= 65536 }
- ${ 0 <= repair <= 1 }
- ${ pad_to >= 1 }

templates:
  imports: from gnuradio import idspolar
  make: >-
    idspolar.modem_tx(${code}, ${modulation}, ${sps}, ${len_tag_key}, repair=${repair},
    pad_to=${pad_to})

documentation: |-
  Turns each packet of up to 1 MiB into a burst of complex samples, never above 1 in magnitude. Packets come as a tagged stream or as PDUs.

  Each burst has its length in samples as a tag: give a USRP Sink the same key as its TSB tag name. A packet's tx_time, in seconds or as whole seconds and a fraction, goes to the burst's first sample.

  Modulation: BPSK tolerates the most noise. QPSK carries twice the bits in the same band. GFSK has a constant envelope, for an amplifier that is not linear.
  Samples/Symbol: the sample rate over the symbol rate. It need not be a whole number.
  Repair: repair frames for each data frame, such as 0.1, from which the receiver rebuilds lost ones.
  Pad To: zeros bring each burst to a multiple of so many samples. For a radio that sends only whole buffers, such as a Pluto, give the buffer's size.

file_format: 1
