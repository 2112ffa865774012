"""Settings chosen from the data: the support, the lag axis, h, Q and the roughness penalty."""
