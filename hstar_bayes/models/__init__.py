"""The interface that every model meets, the decision rules, and a folder for each model."""
