id: idspolar_radio_path
label: IDS Radio Path
category: '[IDS Polar]'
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
    signal_power=${signal_power}), ${seed})
  callbacks:
  - >-
    set_path(idspolar.RadioPath(${path}, ${esn0_db}, samples_per_symbol=${sps},
    carrier_offset=${carrier_offset}, clock_offset=${clock_offset}, jitter=${jitter},
    phase_noise=${phase_noise}, doppler=${doppler}, step_rate=${step_rate},
    step_size=${step_size}, fade_rate=${fade_rate},
    fade_length=${fade_length}, drop_rate=${drop_rate}, drop_length=${drop_length},
    signal_power=${signal_power}))

documentation: |-
  What lies between two radios: noise, oscillators that are off and wander, fades and dropped buffers. Every setting but Seed may change while it runs. It drops all tags. For Rayleigh fading or echoes, put GNU Radio's Fading Model or Channel Model before it.

  Path: calm has good oscillators. cheap has a carrier up to 0.1 cycles a symbol off and a clock up to 1% off. jittery has a clock that wanders, shaky a carrier that wanders, and "both" has some of each.

  The next four take their value from Path if they are None.
  Carrier Offset: in cycles a sample (hertz over the sample rate).
  Clock Offset: the fraction by which symbols come too fast; 1e-6 is 1 ppm.
  Jitter, Phase Noise: the RMS random change of the clock (in symbols) and of the carrier phase (in degrees) from one symbol to the next.

  Doppler Ramp: in cycles a symbol squared.
  Step Rate: the chance at each symbol that the carrier steps by Step Size cycles a symbol, as when a tracking program retunes.
  Fade Rate, Drop Rate: the chance at each symbol that a fade or a dropped buffer starts. It lasts Fade Length or Drop Length symbols.
  Signal Power: the mean power that Es/N0 refers to. IDS Modem TX sends 0.25.

file_format: 1
