"""Which parameters the data can determine: collinearity and profile likelihoods."""
