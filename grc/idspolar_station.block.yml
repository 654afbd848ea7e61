id: idspolar_station
label: IDS Station
category: '[IDS Polar]/1 Modem'
flags: [python]

parameters:
- id: symbol_rate
  label: Symbol Rate (baud)
  dtype: real
  default: '9600'
- id: mode
  label: Mode
  dtype: string
  default: auto
  options: [auto, bpsk-1/4, bpsk-1/2, bpsk-2/3, bpsk-5/6, qpsk-1/4, qpsk-1/2, qpsk-2/3, qpsk-5/6,
    gfsk-1/4, gfsk-1/2, gfsk-2/3, gfsk-5/6]
- id: reliable
  label: Reliable
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
- id: patience
  label: Patience (s)
  dtype: real
  default: '60'
  hide: ${ 'part' if reliable else 'all' }
- id: sender
  label: Sender
  dtype: raw
  default: None
  hide: ${ 'part' if sender is None else 'none' }
- id: latency
  label: Latency (s)
  dtype: real
  default: '0.05'
- id: full_duplex
  label: Full Duplex
  category: Access
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'none' if full_duplex else 'part' }
- id: persistence
  label: Persistence
  category: Access
  dtype: int
  default: '159'
  hide: ${ 'all' if full_duplex else 'part' }
- id: slot_time
  label: Slot Time (s)
  category: Access
  dtype: raw
  default: None
  hide: ${ 'all' if full_duplex else 'part' }
- id: key_up_delay
  label: Key-up Delay (s)
  category: Access
  dtype: real
  default: '0'
  hide: part
- id: tail_time
  label: Tail Time (s)
  category: Access
  dtype: real
  default: '0'
  hide: part
- id: lead_in
  label: Lead-in (Symbols)
  category: Access
  dtype: int
  default: '0'
  hide: part
- id: longest_transmission
  label: Longest On Air (s)
  category: Access
  dtype: real
  default: '45'
  hide: part

inputs:
- {domain: message, id: send, optional: true}
- {domain: message, id: settings, optional: true}
- {domain: message, id: from_modem, optional: true}
- {domain: message, id: busy, optional: true}

outputs:
- {domain: message, id: to_modem, optional: true}
- {domain: message, id: received, optional: true}
- {domain: message, id: ptt, optional: true}
- {domain: message, id: report, optional: true}

asserts:
- ${ symbol_rate > 0 }
- ${ 0 <= persistence <= 255 }
- ${ min(latency, key_up_delay, tail_time, lead_in, patience) >= 0 }

templates:
  imports: from gnuradio import idspolar
  make: >-
    idspolar.station(${symbol_rate}, mode=None if ${mode} == 'auto' else ${mode},
    reliable=${reliable}, sender=${sender}, latency=${latency}, full_duplex=${full_duplex},
    persistence=${persistence}, slot_time=${slot_time}, key_up_delay=${key_up_delay},
    tail_time=${tail_time}, lead_in=${lead_in}, longest_transmission=${longest_transmission},
    patience=${patience})
  callbacks:
  - set_mode(None if ${mode} == 'auto' else ${mode})
  - configure(latency=${latency})
  - configure(full_duplex=${full_duplex})
  - configure(persistence=${persistence})
  - configure(slot_time=${slot_time})
  - configure(key_up_delay=${key_up_delay})
  - configure(tail_time=${tail_time})
  - configure(lead_in=${lead_in})
  - configure(longest_transmission=${longest_transmission})
  - configure(patience=${patience})

documentation: |-
  Makes the modem a two-way link on a shared channel. It waits until the channel is clear, keys the transmitter, and ignores its own echo.

  Connect to_modem to IDS Modem TX's pdus, and IDS Modem RX's pdus and busy to from_modem and busy. It sets the modem's mode, sender and lead-in; leave the modem's Repair at 0. Packets go into send, and come out of received. ptt is true while the transmitter is to be on, and report gives each packet's fate.

  Mode: auto is bpsk-1/2, or with Reliable the fastest that works.
  Reliable: between two such stations, packets come out once, whole and in order, or a report says that they may not have.
  Patience: how long it tries without progress before it gives packets up.
  Sender: a number from 0 to 65535. None draws one at random.
  Latency: the longest that a burst takes from here to the antenna, through all buffers.
  Persistence, Slot Time: as in KISS, a clear slot is taken with the chance (Persistence + 1) / 256. A Slot Time of None is the time that others need to notice a sender.
  Lead-in: symbols before each transmission, for a voice-operated switch.

file_format: 1
