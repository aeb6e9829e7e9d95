"""One folder for each analysis. `damrisk.study.catalog` lists them."""
