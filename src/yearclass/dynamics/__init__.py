"""The year step, catch equations and equilibria. Arrays in, arrays out; see `yearclass.arrays` for the axes."""
