"""The contamination models, their posteriors and the decision rules."""
