version: 1
crews:
- {id: fixture, size: 2}
- {id: early, skills: [weld], free_in_pauses: true}
materials:
- {id: shaft}
- id: steel
  stock: 2.5
  receipts:
  - {time: 50, quantity: 9}
machines:
- {id: saw, maintenance: [{every: 480, duration: 30, clock: units, used: 7}]}
- {id: oven, batch: {capacity: 10, minimum: 2}}
- {id: plater, unlimited: true}
products:
- id: shaft
  same_machine: [[cut, trim]]
  transfer_size: 2
  operations:
  - {id: cut, machines: {saw: 5}, crews: {weld: 1}, consumes: {steel: 0.5}, scrap: 0.02}
  - {id: harden, machines: {oven: 60}, max_wait: 120, produces: {shaft: 1}}
  - {id: plate, machines: {plater: 9}, rework: {probability: 0.1, back_to: harden}, probability: 0.25}
  - {id: trim, machines: {saw: 5}, min_wait: 1.5, wait_from: cut}
  holds:
  - {crew: fixture, from: harden, to: trim, count: 2}
jobs:
- {id: A, product: shaft, quantity: 4, at: {operation: harden, ended: {cut: -30}}}
- id: B
  quantity: 4
  same_machine: [[cut, trim]]
  transfer_size: 2
  operations:
  - {id: cut, machines: {saw: 5}, crews: {weld: 1}, consumes: {steel: 0.5}, scrap: 0.02}
  - {id: harden, machines: {oven: 60}, max_wait: 120, produces: {shaft: 1}}
  - {id: plate, machines: {plater: 9}, rework: {probability: 0.1, back_to: harden}, probability: 0.25}
  - {id: trim, machines: {saw: 5}, min_wait: 1.5, wait_from: cut}
  holds:
  - {crew: fixture, from: harden, to: trim, count: 2}
- id: C
  at: {operation: cut, remaining: 2, crews: {early: 1}}
  operations:
  - {id: cut, machines: {saw: 5}, crews: {weld: 1}, consumes: {steel: 0.5}, scrap: 0.02}
  - {id: harden, machines: {oven: 60}, max_wait: 120, produces: {shaft: 1}}
  - {id: plate, machines: {plater: 9}, rework: {probability: 0.1, back_to: harden}, probability: 0.25}
  - {id: trim, machines: {saw: 5}, min_wait: 1.5, wait_from: cut}
