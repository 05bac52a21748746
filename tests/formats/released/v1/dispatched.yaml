version: 1
wip_limit: 3
machines:
- {id: saws, rule: slack}
jobs:
- id: A
  priority: 2
  operations:
  - {id: a, machines: {saws: 1}}
  - {id: b, machines: {saws: 1}}
  - {id: c, machines: {saws: 1}}
