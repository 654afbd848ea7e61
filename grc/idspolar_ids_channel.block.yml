id: idspolar_ids_channel
label: IDS Channel
category: '[IDS Polar]/3 Channels'
flags: [python]

parameters:
- id: type
  label: Type
  dtype: enum
  default: byte
  options: [byte, float]
  option_labels: [Bits, Soft]
  option_attributes:
    suffix: [bb, ff]
  hide: part
- id: kind
  label: Insertion
  dtype: enum
  default: ids
  options: [ids, sticky, gallager]
  option_labels: [A random bit, A repeat, Two random bits in its place]
  option_attributes:
    maker: [Channel, Channel.sticky, Channel.gallager]
  hide: part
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
- id: seed
  label: Seed
  dtype: int
  default: '0'
- id: len_tag_key
  label: Length Tag Key
  dtype: string
  default: packet_len
  hide: ${ 'part' if len_tag_key else 'none' }

inputs:
- domain: stream
  dtype: ${type}

outputs:
- domain: stream
  dtype: ${type}
- domain: message
  id: report
  optional: true

asserts:
- ${ min(p_ins, p_del, p_sub) >= 0 }
- ${ p_ins + p_del + p_sub <= 1 }

templates:
  imports: from gnuradio import idspolar
  make: >-
    idspolar.ids_channel_${type.suffix}.from_channel(idspolar.${kind.maker}(${p_ins}, ${p_del},
    ${p_sub}), ${seed}, ${len_tag_key})
  callbacks:
  - set_channel(idspolar.${kind.maker}(${p_ins}, ${p_del}, ${p_sub}))

documentation: |-
  Deletes each symbol, flips it, or inserts one before it, with these probabilities. They can change while the flowgraph runs. The same seed gives the same output, however the scheduler cuts the stream.

  Tagged frames come out with their true new lengths. With an empty Length Tag Key, the input is a plain stream.

  With Type set to Soft, a flip changes the sign, and an inserted symbol takes its neighbour's magnitude. Add noise after this block.

file_format: 1
