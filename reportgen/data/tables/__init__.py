"""From a sheet or a frame to the table or the matrix that a spec asks for."""
