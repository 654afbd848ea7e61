id: idspolar_modem_rx
label: IDS Modem RX
category: '[IDS Polar]/1 Modem'
flags: [python]

parameters:
- id: code
  label: Code
  dtype: raw
  default: None
  hide: ${ 'none' if code else 'part' }
- id: modulation
  label: Modulation
  dtype: string
  default: bpsk
  options: [bpsk, qpsk, gfsk]
  option_labels: [BPSK, QPSK, GFSK]
  hide: ${ 'none' if code else 'all' }
- id: sps
  label: Samples/Symbol
  dtype: real
  default: '4'
- id: list_size
  label: List Size
  dtype: int
  default: '32'
  hide: part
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
- id: sound
  label: Sound
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'none' if sound else 'part' }
- id: len_tag_key
  label: Length Tag Key
  dtype: string
  default: packet_len
  hide: part

inputs:
- domain: stream
  dtype: complex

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
- domain: message
  id: symbols
  optional: true
- domain: message
  id: busy
  optional: true

asserts:
- ${ 2 <= sps <= 65536 }
- ${ 1 <= list_size <= 256 }
- ${ 1 <= threads <= 256 }
- ${ time_budget >= 0 }

templates:
  imports: from gnuradio import idspolar
  # Code may come from a command-line option, and be empty only when the program runs.
  make: >-
    idspolar.modem_rx(${'None, None' if str(code).strip() in ('', 'None') else
    '*((%s, %s) if (%s) else (None, None))' % (code, modulation, code)},
    ${sps}, ${len_tag_key}, list_size=${list_size},
    threads=${threads}, time_budget=${time_budget}, sound=${sound})

documentation: |-
  Takes complex samples straight from a radio and gives packets. It hears every mode, and needs only the samples a symbol. Put no AGC, DC blocker, loop or equaliser before it. It finds the level, DC, any number of carriers in the middle 80% of the band, clocks up to 2% off, how fast those wander, and echoes.

  PDUs give the mode and the sender. They and the reports give Es/N0, the carrier and clock offsets, the echoes' delay spread, and the slips of clock and carrier that were corrected. It logs a warning when it hears a signal that it cannot decode, or no signal for a long time.

  The symbols port gives each frame's synchronised symbols. Connect it to a QT GUI Constellation Sink of type Complex Message. The busy port says when a signal comes and goes, for IDS Station.

  Code: None or an empty string for the modes alone. With an IDS Polar Code variable, it hears that code's frames too.
  Modulation: must match that code's sender. GFSK also receives GFSK Mod, GMSK Mod and packet radio chips, at a modulation index from 0.4 to 0.6.
  Samples/Symbol: the sample rate over the symbol rate. It need not be a whole number, or equal the sender's.
  List Size: how many guesses at a damaged frame the decoder follows at once. A longer list recovers more frames, and keeps trying for longer.
  Threads: how many frames to decode at once. They come out in order.
  Time Budget: a fixed limit for one frame. Leave it at 0: behind a live radio, the block gives hard frames the time that it can spare, and reports effort_cut when that is too little.
  Sound: the samples come from a microphone, with the carrier moved to the centre. The receiver then always tries that carrier, since echoes can hide a QPSK or GFSK signal from its detector.

file_format: 1
