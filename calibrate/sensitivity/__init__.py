"""Global sensitivity: Morris screening and Sobol indices."""
