id: idspolar_picture_demo
label: IDS Picture Demo
category: '[IDS Polar]/5 Demos and Plain BPSK'
flags: [python, throttle, need_qt_gui]

parameters:
- id: code
  label: Code
  dtype: raw
  default: "'medium-moderate'"
- id: p_ins
  label: P(insertion)
  dtype: real
  default: '0.01'
- id: p_del
  label: P(deletion)
  dtype: real
  default: '0.01'
- id: p_sub
  label: P(flip)
  dtype: real
  default: '0.01'
- id: picture
  label: Picture
  dtype: file_open
  hide: part
- id: frames_per_second
  label: Frames/Second
  dtype: real
  default: '100'
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

asserts:
- ${ min(p_ins, p_del, p_sub) >= 0 }
- ${ p_ins + p_del + p_sub <= 1 }
- ${ frames_per_second > 0 }

templates:
  imports: |-
    from gnuradio import idspolar
    from gnuradio.idspolar.live import picture_demo
  make: |-
    <% widget = 'self.%s.widget' % id %>\
    picture_demo(${code}, idspolar.Channel(${p_ins}, ${p_del}, ${p_sub}), ${picture}, ${frames_per_second})
    self.connect(self.${id})
    ${gui_hint() % widget}
  callbacks:
  - set_channel(idspolar.Channel(${p_ins}, ${p_del}, ${p_sub}))

documentation: |-
  Streams a picture through the same insertions, deletions and flips with this module's code and with GNU Radio's stock polar code. It shows both pictures, their frame losses and throughput, and the drift (insertions less deletions along a frame). The stock decoder is told where each frame starts.

  Picture: an image file. If it is empty, one is drawn.

  Code: an IDS Polar Code variable's id, or a preset's name in quotes.

file_format: 1
