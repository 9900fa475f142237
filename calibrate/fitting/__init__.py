"""Best-fit parameters: least squares, global searches, stages and standard errors."""
