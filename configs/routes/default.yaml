# Two routes on each shipped map, each driven in four kinds of light. docs/routes.md explains the keys.
conditions:
  - {weather: CLEAR, time: "12:00"}
  - {weather: RAIN, time: "17:30"}
  - {weather: FOGGY, time: "8:00"}
  - {weather: CLEAR, time: "23:00"}
routes:
  - {name: town-1, map: town, start: [70, 63], destination: [-299, -25], speed: 10}
  - {name: town-2, map: town, start: [91, -90], destination: [275, 78], speed: 10}
  - {name: country-1, map: country, start: [237, 424], destination: [-493, -135], speed: 15}
  - {name: country-2, map: country, start: [431, 290], destination: [-29, -512], speed: 15}
  - {name: highway-1, map: highway, start: [-911, 401], destination: [-70, -935], speed: 25}
  - {name: highway-2, map: highway, start: [-665, -940], destination: [1124, -224], speed: 25}
