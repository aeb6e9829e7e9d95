"""A dam's controls: their checks, their spreadsheet, and the arrays that the control loop runs on."""
