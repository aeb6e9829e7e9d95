"""What all of a study rests on: results, runs, tables, files, and numbers as people read them."""
