# The usual list has the documentation prefixes that the test announces.
bogons:
  - { prefix: 10.0.0.0, length: 8 }
