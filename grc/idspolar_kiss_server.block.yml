id: idspolar_kiss_server
label: IDS KISS Server
category: '[IDS Polar]/4 Tools'
flags: [python]

parameters:
- id: kind
  label: Transport
  dtype: enum
  default: tcp
  options: [tcp, pty]
  option_labels: [TCP, Serial port (pty)]
- id: port
  label: Port
  dtype: int
  default: '8001'
  hide: ${ 'none' if kind == 'tcp' else 'all' }
- id: address
  label: Address
  dtype: string
  default: 127.0.0.1
  hide: ${ 'none' if kind == 'tcp' else 'all' }
- id: path
  label: Path
  dtype: file_save
  default: kiss-tnc
  hide: ${ 'none' if kind == 'pty' else 'all' }
- id: hold
  label: With No Program
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Drop packets, Hold packets]
  hide: ${ 'part' if kind == 'tcp' else 'all' }

inputs:
- domain: message
  id: pdus
  optional: true

outputs:
- domain: message
  id: pdus
  optional: true
- domain: message
  id: settings
  optional: true
- domain: message
  id: report
  optional: true

asserts:
- ${ 0 <= port <= 65535 }

templates:
  imports: from gnuradio import idspolar
  make: >-
    idspolar.kiss_server(${port}, ${address}, pty=${path if kind == 'pty' else None}, hold=${hold})

documentation: |-
  Lets chat, APRS, mesh and IP programs reach the link, as they would a KISS modem. Their packets come out as PDUs, and each PDU that comes in goes to all of them. Connect the settings port to IDS Station's, which then follows their key-up delay, persistence, slot time, tail and duplex.

  Address: whoever can reach it can transmit. 127.0.0.1 is this computer alone.
  Path: a link of that name leads to the serial port.
  With No Program: hold packets for the next program that connects, up to 1 MiB, if the station is reliable.

file_format: 1
