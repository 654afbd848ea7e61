id: idspolar_radio_path
label: IDS Radio Path
category: '[IDS Polar]/3 Channels'
flags: [python]

parameters:
- id: path
  label: Path
  dtype: string
  default: cheap
  options: [calm, cheap, jittery, shaky, both]
- id: esn0_db
  label: Es/N0 (dB)
  dtype: real
  default: '3'
- id: sps
  label: Samples/Symbol
  dtype: real
  default: '4'
- id: carrier_offset
  label: Carrier Offset
  dtype: raw
  default: None
  hide: ${ 'part' if carrier_offset is None else 'none' }
- id: clock_offset
  label: Clock Offset
  dtype: raw
  default: None
  hide: ${ 'part' if clock_offset is None else 'none' }
- id: jitter
  label: Jitter
  dtype: raw
  default: None
  hide: ${ 'part' if jitter is None else 'none' }
- id: phase_noise
  label: Phase Noise
  dtype: raw
  default: None
  hide: ${ 'part' if phase_noise is None else 'none' }
- id: doppler
  label: Doppler Ramp
  dtype: real
  default: '0'
  hide: ${ 'none' if doppler else 'part' }
- id: step_rate
  label: Step Rate
  dtype: real
  default: '0'
  hide: ${ 'none' if step_rate else 'part' }
- id: step_size
  label: Step Size
  dtype: real
  default: '0.1'
  hide: ${ 'none' if step_rate else 'part' }
- id: fade_rate
  label: Fade Rate
  dtype: real
  default: '0'
  hide: ${ 'none' if fade_rate else 'part' }
- id: fade_length
  label: Fade Length
  dtype: real
  default: '256'
  hide: ${ 'none' if fade_rate else 'part' }
- id: drop_rate
  label: Drop Rate
  dtype: real
  default: '0'
  hide: ${ 'none' if drop_rate else 'part' }
- id: drop_length
  label: Drop Length
  dtype: real
  default: '128'
  hide: ${ 'none' if drop_rate else 'part' }
- id: echo
  label: Echo
  dtype: enum
  default: None
  options: [None, "'room'", "'multipath'", "'hf-good'", "'hf-moderate'", "'hf-poor'", taps]
  option_labels: [None, Room, Multipath, HF good, HF moderate, HF poor, Impulse response]
- id: taps
  label: Impulse Response
  dtype: complex_vector
  default: '[1, 0, 0, 0, 0, 0, 0.5j]'
  hide: ${ 'none' if echo == 'taps' else 'all' }
- id: delay_spread
  label: Delay Spread
  dtype: real
  default: '1.5'
  hide: ${ 'none' if 'multipath' in str(echo) else 'all' }
- id: reverberation_time
  label: Reverberation (s)
  dtype: real
  default: '0.5'
  hide: ${ 'none' if 'room' in str(echo) else 'all' }
- id: direct_db
  label: Direct Sound (dB)
  dtype: real
  default: '0'
  hide: ${ 'none' if 'room' in str(echo) else 'all' }
- id: symbol_rate
  label: Symbol Rate (baud)
  dtype: real
  default: '2000'
  hide: ${ 'none' if 'room' in str(echo) or 'hf' in str(echo) else 'all' }
- id: signal_power
  label: Signal Power
  dtype: real
  default: '0.25'
  hide: part
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ 2 <= sps <= 65536 }
- ${ 0 <= fade_rate <= 1 and 0 <= drop_rate <= 1 and 0 <= step_rate <= 1 }

templates:
  imports: from gnuradio import idspolar
  make: >-
    idspolar.radio_path(idspolar.RadioPath(${path}, ${esn0_db}, samples_per_symbol=${sps},
    carrier_offset=${carrier_offset}, clock_offset=${clock_offset}, jitter=${jitter},
    phase_noise=${phase_noise}, doppler=${doppler}, step_rate=${step_rate},
    step_size=${step_size}, fade_rate=${fade_rate},
    fade_length=${fade_length}, drop_rate=${drop_rate}, drop_length=${drop_length},
    echo=${taps if echo == 'taps' else echo}, delay_spread=${delay_spread},
    reverberation_time=${reverberation_time}, direct_db=${direct_db}, symbol_rate=${symbol_rate},
    signal_power=${signal_power}), ${seed})
  callbacks:
  - >-
    set_path(idspolar.RadioPath(${path}, ${esn0_db}, samples_per_symbol=${sps},
    carrier_offset=${carrier_offset}, clock_offset=${clock_offset}, jitter=${jitter},
    phase_noise=${phase_noise}, doppler=${doppler}, step_rate=${step_rate},
    step_size=${step_size}, fade_rate=${fade_rate},
    fade_length=${fade_length}, drop_rate=${drop_rate}, drop_length=${drop_length},
    echo=${taps if echo == 'taps' else echo}, delay_spread=${delay_spread},
    reverberation_time=${reverberation_time}, direct_db=${direct_db}, symbol_rate=${symbol_rate},
    signal_power=${signal_power}))

documentation: |-
  What lies between two radios: echoes, noise, oscillators that are off and wander, fades and dropped buffers. Every setting but Seed may change while it runs. It drops all tags. For flat Rayleigh fading, put GNU Radio's Fading Model before it.

  Path: calm has good oscillators. cheap has a carrier up to 0.1 cycles a symbol off and a clock up to 1% off. jittery has a clock that wanders, shaky a carrier that wanders, and "both" has some of each.

  The next four take their value from Path if they are None.
  Carrier Offset: in cycles a sample (hertz over the sample rate).
  Clock Offset: the fraction by which symbols come too fast; 1e-6 is 1 ppm.
  Jitter, Phase Noise: the RMS random change of the clock (in symbols) and of the carrier phase (in degrees) from one symbol to the next.

  Doppler Ramp: in Hz/s over the symbol rate squared; 1e-4 is 144 Hz/s at 1200 baud.
  Step Rate: the chance at each symbol that the carrier steps by Step Size cycles a symbol, as when a tracking program retunes.
  Fade Rate, Drop Rate: the chance at each symbol that a fade or a dropped buffer starts. It lasts Fade Length or Drop Length symbols.
  Echo: Room is a direct sound, Direct Sound dB over a tail that falls by 60 dB in the Reverberation time. Multipath has Rayleigh paths whose power falls by 1/e in Delay Spread symbols. The HF channels are ITU-R F.1487's two fading paths: 0.5 ms and 0.1 Hz, 1 ms and 0.5 Hz, or 2 ms and 1 Hz. An Impulse Response is at the sample rate. Each is scaled so that the signal keeps its mean power.
  Signal Power: the mean power that Es/N0 refers to. IDS Modem TX sends 0.25.

file_format: 1
