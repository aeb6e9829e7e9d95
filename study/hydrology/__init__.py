"""From rain to floods: runoff, the storm sampler, calibration, flood frequency and the probable maximum flood."""
