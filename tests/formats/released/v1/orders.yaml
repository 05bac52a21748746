version: 1
time_unit: minutes
start: 2027-01-09 06:00
time_zone: Europe/Berlin
crews:
- {id: setters, available: [['2027-01-09 06:00', '2027-01-09 12:00']]}
machines:
- {id: saws, copies: 3, efficiency: 0.9, available: [['2027-01-09 06:00', '2027-01-09 12:00']]}
products:
- id: shaft
  family: steel
  no_wait: true
  distinct_machines: true
  operations:
  - {id: cut, machines: {saws: {setup: 5, fixed: 1, per_unit: 0.25}}, overrun: -2}
- id: frame
  routing: concurrent
  exclusive: [[a, b]]
  synchronized: [[b, c]]
  operations:
  - {id: a, machines: {saws: 1}}
  - {id: b, machines: {saws: 1}}
  - {id: c, machines: {saws: 1}}
jobs:
- {id: A, product: shaft, quantity: 10, labels: {customer: '007'}}
- {id: B, product: shaft, at: {operation: cut, machine: saws#2, remaining: 3}}
