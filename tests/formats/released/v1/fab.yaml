version: 1
machines:
- {id: kiln, batch: {capacity: 10}}
- {id: bench, default_setup: 5, copies: 2, maintenance: [{every: 40, duration: 3, clock: elapsed, used: -2.5,
      staggered: true}], min_run: 3}
jobs:
- id: A
  quantity: 4
  operations:
  - {id: fire, machines: {kiln: 60}, batch: {capacity: 8, minimum: 4}}
  - {id: etch, machines: {bench: {fixed: 9, per_unit: 2, interval: 2.5, interval_per_unit: 1}}, max_wait: 30,
    keeps_setup: true, expedite: false}
