version: 1
stages:
  - {expert: 500, epochs: 2}
  - {student: 100, maps: "town:1..3", learning_rate: 0.001}
validation: {maps: [town:9], routes: 4}
