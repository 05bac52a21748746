# Three days at a contract heat-treatment shop, with furnaces that take several lots at once. The
# figures are invented, and quantities are kilograms.
#
# A family is a recipe: lots share a load only if they need the same one. A lot is racked on a
# fixture, and keeps it until it has cooled and is unracked. Quenched steel cracks unless it is
# tempered within three hours, and plated bolts must be baked within four. The lab tests a share of
# the lots, and sends some back to be tempered again. The furnaces run through the night, but nobody
# racks or unracks then.
#
#   simfactory validate scenarios/heat_treatment.yaml scenarios/heat_treatment_schedule.csv
#   simfactory solve scenarios/heat_treatment.yaml --out plan
#   simfactory simulate scenarios/heat_treatment.yaml plan/schedule.csv --replications 200
version: 1
name: Heat-treatment shop
time_unit: minutes
start: 2027-03-08 06:00
objective: total_tardiness
calendars:
  - {id: early, shifts: [{days: mon-fri, start: "06:00", end: "14:00"}]}
  - {id: late, shifts: [{days: mon-fri, start: "14:00", end: "22:00"}]}
  - {id: office hours, shifts: [{days: mon-fri, start: "07:00", end: "17:00"}]}
crews:
  - {id: fixtures, size: 7}
  - {id: early tester, calendar: early, skills: [racking, hardness test]}
  - {id: early racker, calendar: early, skills: [racking]}
  - {id: late tester, calendar: late, skills: [racking, hardness test]}
  - {id: late racker, calendar: late, skills: [racking]}
machines:
  - {id: bench, copies: 2}
  - {id: washer, batch: {capacity: 900}}
  - id: sealed quench
    copies: 2
    batch: {capacity: 600, minimum: 200}
    default_setup: 30  # to change the atmosphere
    maintenance: [{every: 2400, duration: 120, used: 1500}]  # burning out the soot
  - id: nitrider
    batch: {capacity: 800}
  - id: temper
    copies: 2
    batch: {capacity: 900}
    default_setup: 40  # to change the temperature
    maintenance: [{every: 10080, duration: 90, clock: elapsed, used: 8000}]  # the weekly survey
  - {id: lab}
  - {id: plater, unlimited: true, calendar: office hours}
products:
  - id: case-hardened gears
    holds: &racked [{crew: fixtures, from: rack, to: unrack}]
    operations:
      - &rack
        id: rack
        machines: {bench: {fixed: 10, per_unit: 0.1}}
        crews: {racking: 1}
        interruptible: false
      - &degrease {id: degrease, machines: {washer: 25}, family: wash}
      - {id: harden, machines: {sealed quench: 330}, family: carburize 930}
      - &wash {id: wash, machines: {washer: 25}, family: wash}
      - {id: temper, machines: {temper: 120}, family: 180 C, max_wait: 180, wait_from: harden}
      - &unrack
        id: unrack
        machines: {bench: {per_unit: 0.1}}
        crews: {racking: 1}
        interruptible: false
        min_wait: 60
      - &test
        id: test
        machines: {lab: {distribution: triangular, low: 15, mode: 20, high: 40}}
        crews: {hardness test: 1}
        interruptible: false
        probability: 0.5
        rework: {probability: 0.08, back_to: temper}
  - id: toughened shafts
    holds: *racked
    operations:
      - *rack
      - *degrease
      - &harden {id: harden, machines: {sealed quench: 150}, family: harden 850}
      - *wash
      - &temper {id: temper, machines: {temper: 150}, family: 560 C, max_wait: 180, wait_from: harden}
      - *unrack
      - {<<: *test, probability: 0.25}
  - id: zinc-plated bolts
    holds: *racked
    operations:
      - *rack
      - *degrease
      - *harden
      - *wash
      - *temper
      - *unrack
      - {<<: *test, probability: 0.25}
      - {id: plate, machines: {plater: 420}}
      - {id: bake, machines: {temper: 240}, family: 180 C, max_wait: 240}
  - id: nitrided dies
    holds: *racked
    operations:
      - *rack
      - *degrease
      - {id: nitride, machines: {nitrider: 960}, family: nitride 520}
      - {<<: *unrack, min_wait: 120}
      - {<<: *test, probability: 1, rework: null}
jobs:
  # Two lots are in a furnace together, and one came out of the other at half past five.
  - id: HT-501
    product: case-hardened gears
    quantity: 320
    due: 2027-03-08 16:00
    at: {operation: harden, machine: "sealed quench#1", remaining: 95}
  - id: HT-502
    product: case-hardened gears
    quantity: 240
    due: 2027-03-08 16:00
    at: {operation: harden, machine: "sealed quench#1", remaining: 95}
  - id: HT-503
    product: toughened shafts
    quantity: 450
    due: 2027-03-08 14:00
    at: {operation: wash, ended: {harden: 2027-03-08 05:30}}
  - {id: HT-504, product: zinc-plated bolts, quantity: 380, due: 2027-03-09 22:00}
  - {id: HT-505, product: toughened shafts, quantity: 210, due: 2027-03-08 20:00, weight: 3}
  - {id: HT-506, product: nitrided dies, quantity: 420, due: 2027-03-09 14:00}
  - {id: HT-507, product: nitrided dies, quantity: 300, due: 2027-03-09 14:00}
  - {id: HT-508, product: case-hardened gears, quantity: 410, due: 2027-03-09 10:00}
  - {id: HT-509, product: case-hardened gears, quantity: 150, due: 2027-03-09 10:00}
  - {id: HT-510, product: toughened shafts, quantity: 560, due: 2027-03-09 12:00}
  - {id: HT-511, product: case-hardened gears, quantity: 350, due: 2027-03-09 16:00, weight: 2}
  - {id: HT-512, product: zinc-plated bolts, quantity: 260, due: 2027-03-10 18:00}
  # These come with Tuesday's lorry.
  - {id: HT-513, product: toughened shafts, quantity: 300, release: &lorry 2027-03-09 08:00, due: 2027-03-09 20:00}
  - {id: HT-514, product: case-hardened gears, quantity: 230, release: *lorry, due: 2027-03-10 08:00}
  - {id: HT-515, product: case-hardened gears, quantity: 480, release: *lorry, due: 2027-03-10 12:00}
  - {id: HT-516, product: nitrided dies, quantity: 610, release: *lorry, due: 2027-03-10 14:00}
