"""Smooth, signed kernels at the maximum of a penalised likelihood. `solver` shows the steps in order."""
