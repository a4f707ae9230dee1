# What made the shipped `urban`. docs/imitation.md explains the keys.
version: 1
agent: urban
stages:
  - {expert: 70000, epochs: 3}
  - expert: 110000
    student: 20000
    epochs: 2
    learning_rate: 0.003
    maps: [town:201..208, town:209..216+europe, town:217..221+europe+left, town:222..224+left,
           suburb:201..204, suburb:205..208+europe, suburb:209..210+europe+left, suburb:211+left,
           highway:201, highway:202+europe, highway:203+left, country:201, country:202+europe+left]
validation: {maps: [town:501, town:502+europe, town:503+europe+left, town:504+left], routes: 20, hazard_routes: 20}
