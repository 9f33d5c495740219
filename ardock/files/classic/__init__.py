"""The formats of the 1999 program, and of CORRCAL and KALMAN."""
