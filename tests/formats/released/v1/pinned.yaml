version: 1
start: 2027-01-09 06:00
machines:
- {id: saws, copies: 2}
jobs:
- id: A
  operations:
  - {id: a, machines: {saws: 1}}
  - {id: b, machines: {saws: 1}}
  - {id: c, machines: {saws: 1}}
  pins:
  - {operation: a, machine: saws#2, start: '2027-01-09 08:00'}
  - {operation: c, start: 300}
