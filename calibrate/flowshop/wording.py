"""What a reader must be told about our flow shop results."""

REGENERATED = "The instances are regenerated from a recipe. They are not Ruiz and Maroto's original files."
RECONSTRUCTED = "the makespan of GA_H, a reconstruction of Ruiz and Maroto's algorithm, after 20,000 evaluations"
DATES_UNUSED = "The due dates did not steer the result: the objective is the makespan. --objective tardiness uses them."
