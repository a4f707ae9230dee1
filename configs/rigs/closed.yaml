# The usual front camera and three more on a circle ahead of it, facing each other, to see behind what it sees.
ring:
  radius: 8
  count: 4
