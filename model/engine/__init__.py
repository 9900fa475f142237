"""The one engine: it compiles a set of equations to vector code and runs batches of parameter sets through it."""
