version: 1
conditions:
  - {weather: SNOW, time: "16:00"}
routes:
  - {name: school-run, map: town, start: [70, 63], destination: [-299, -25], speed: 10, traffic: 2}
