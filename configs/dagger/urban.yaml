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
  - expert: 140000
    student: 30000
    epochs: 2
    learning_rate: 0.003
    maps: [town:301..308, town:309..316+europe, town:317..321+europe+left, town:322..324+left,
           suburb:301..304, suburb:305..308+europe, suburb:309..310+europe+left, suburb:311+left,
           highway:301, highway:302+europe, country:301+left]
  - expert: 140000
    student: 40000
    hours: [14, 9]  # More of the dark, where people are hard to see.
    epochs: 2
    learning_rate: 0.002
    maps: [town:401..408, town:409..416+europe, town:417..421+europe+left, town:422..424+left,
           suburb:401..404, suburb:405..408+europe, suburb:409..410+europe+left, suburb:411+left,
           highway:401+europe+left, highway:402, country:401+europe]
validation: {maps: [town:501, town:502+europe, town:503+europe+left, town:504+left], routes: 20, hazard_routes: 20}
