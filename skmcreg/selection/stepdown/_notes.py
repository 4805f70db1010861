"""What a step-down selection should tell its reader."""

JOINT_NOTE = (
    "The features that were left out matter together, though none is shown to matter "
    "alone. Near copies hide each other in this way, and a model of the selected "
    "features may then predict badly. To select for prediction, use {}."
)
HIDDEN_NOTE = (
    "Correlated features hide each other from these tests, so they may predict well "
    "though none is found. To select for prediction, use FmaxSelector."
)
