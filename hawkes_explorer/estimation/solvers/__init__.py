"""From the statistics of a record to kernels. `estimation.methods` has the table of them."""
