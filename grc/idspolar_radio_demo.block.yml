id: idspolar_radio_demo
label: IDS Radio Demo
category: '[IDS Polar]/5 Demos and Plain BPSK'
flags: [python, throttle, need_qt_gui]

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
- id: ebn0_db
  label: Eb/N0 (dB)
  dtype: real
  default: '5'
- id: offset
  label: Carrier Offset
  dtype: real
  default: '0.3'
- id: jitter
  label: Jitter
  dtype: real
  default: '0.02'
- id: phase_noise
  label: Phase Noise
  dtype: real
  default: '3'
- id: echo
  label: Echo
  dtype: real
  default: '0'
- id: picture
  label: Picture
  dtype: file_open
  hide: part
- id: frames_per_second
  label: Frames/Second
  dtype: real
  default: '25'
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

asserts:
- ${ -1 <= offset <= 1 }
- ${ 0 <= jitter <= 0.2 }
- ${ 0 <= phase_noise <= 180 }
- ${ 0 <= echo <= 10 }
- ${ frames_per_second > 0 }

templates:
  imports: from gnuradio.idspolar.live import radio_demo
  make: |-
    <% widget = 'self.%s.widget' % id %>\
    radio_demo(${code}, ${picture}, ${frames_per_second})
    self.${id}.set_path(${ebn0_db}, ${offset}, ${jitter}, ${phase_noise})
    self.${id}.set_echo(${echo})
    self.${id}.set_modulation(${modulation})
    self.connect(self.${id})
    ${gui_hint() % widget}
  callbacks:
  - set_modulation(${modulation})
  - set_echo(${echo})
  - set_path(${ebn0_db}, ${offset}, ${jitter}, ${phase_noise})

documentation: |-
  Streams a picture over one simulated radio path to IDS Modem RX and to a receiver made of GNU Radio's Costas loop or Quadrature Demod, Symbol Sync, Linear Equalizer and polar code. It shows both pictures, the spectrum, the constellation and the clock, and has a button that drops a buffer.

  The stock receiver is told the carrier offset and where each frame starts, and gets the best of sixteen tunings for each frame.

  Code: None for the modes of rate 1/2, or an IDS Polar Code variable.
  Eb/N0: each sender pays for its own training, header and pilots.
  Carrier Offset: in cycles a symbol (hertz over the symbol rate).
  Jitter, Phase Noise: the RMS random change of the clock (in symbols) and of the carrier phase (in degrees) from one symbol to the next.
  Echo: the amplitude of one echo, 2.5 symbols late, over the direct path's. Eb/N0 counts both.
  Picture: an image file. If it is empty, one is drawn.

file_format: 1
