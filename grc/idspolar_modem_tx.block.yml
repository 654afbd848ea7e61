id: idspolar_modem_tx
label: IDS Modem TX
category: '[IDS Polar]/1 Modem'
flags: [python]

parameters:
- id: mode
  label: Mode
  dtype: string
  default: bpsk-1/2
  options: [bpsk-1/4, bpsk-1/2, bpsk-2/3, bpsk-5/6, qpsk-1/4, qpsk-1/2, qpsk-2/3, qpsk-5/6,
    gfsk-1/4, gfsk-1/2, gfsk-2/3, gfsk-5/6]
  hide: ${ 'all' if code else 'none' }
# A flowgraph from before the modes has a code and no mode, so the code decides.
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
- id: repair
  label: Repair
  dtype: real
  default: '0'
- id: sender
  label: Sender
  dtype: raw
  default: None
  hide: ${ 'all' if code else 'part' if sender is None else 'none' }
- id: lead_in
  label: Lead-in (Symbols)
  dtype: int
  default: '0'
  hide: ${ 'all' if code else 'part' if lead_in == 0 else 'none' }
- id: pad_to
  label: Pad To
  dtype: int
  default: '1'
  hide: ${ 'part' if pad_to == 1 else 'none' }
- id: fill
  label: Between Bursts
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Nothing, Zeros]
  hide: ${ 'none' if fill else 'part' }
- id: tail
  label: Tail (Samples)
  dtype: raw
  default: None
  hide: ${ 'part' if tail is None else 'none' }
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
- ${ tail is None or tail >= 0 }
- ${ sender is None or 0 <= sender <= 65535 }
- ${ 0 <= lead_in <= 1048576 }

templates:
  imports: from gnuradio import idspolar
  # Code may come from a command-line option, and be empty only when the program runs.
  make: |-
    <%
    sent = 'mode=%s, sender=%s, lead_in=%s' % (mode, str(sender).strip() or None, lead_in)
    if str(code).strip() not in ('', 'None'):
        sent = '**(dict(code=%s, modulation=%s) if (%s) else dict(%s))' % (code, modulation, code, sent)
    %>\
    idspolar.modem_tx(samples_per_symbol=${sps}, len_tag_key=${len_tag_key}, repair=${repair}, pad_to=${pad_to}, fill=${fill}, tail=${str(tail).strip() or None}, ${sent})
  callbacks:
  - set_mode(${mode})${'' if str(code).strip() in ('', 'None') else ' if not (%s) else None' % code}
  - set_lead_in(${lead_in})${'' if str(code).strip() in ('', 'None') else ' if not (%s) else None' % code}

documentation: |-
  Turns each packet of up to 1 MiB into a burst of complex samples, never above 1 in magnitude. Packets come as a tagged stream or as PDUs.

  Each burst has its length in samples as a tag: give a USRP Sink the same key as its TSB tag name. A packet's tx_time, in seconds or as whole seconds and a fraction, goes to the burst's first sample.

  Mode: a modulation and a code rate. A lower rate tolerates more noise. The receiver hears every mode, so it can be changed while running, and a packet's metadata or tag "mode" overrides it.
  Code: None or an empty string for the modes. With an IDS Polar Code variable, it sends that code's frames instead, and the receiver needs the same code and modulation.
  Modulation: BPSK tolerates the most noise. QPSK carries twice the bits in the same band. GFSK has a constant envelope, for an amplifier that is not linear.
  Samples/Symbol: the sample rate over the symbol rate. It need not be a whole number.
  Repair: repair frames for each data frame, such as 0.1, from which the receiver rebuilds lost ones.
  Sender: a number from 0 to 65535, by which receivers keep senders apart. None draws one at random.
  Lead-in: symbols before each burst, which give a voice-operated switch time to close.
  Pad To: zeros bring each burst to a multiple of so many samples.
  Between Bursts: choose Zeros for a sink that knows no bursts, such as a sound card, a Pluto or a HackRF. It would hold a burst's end back until the next one came.
  Tail: zeros at the end of the stream, since a sink that is stopped drops what it has not sent. With None, it sends as many as a radio or a sound card behind it holds, and none to other sinks.

file_format: 1
