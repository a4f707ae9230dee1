# The first stage of the recipe `urban`: imitation alone. docs/imitation.md explains the keys.
version: 1
agent: urban
stages:
  - {expert: 70000, epochs: 3}
validation: {maps: [town:501, town:502+europe, town:503+europe+left, town:504+left], routes: 20, hazard_routes: 20}
