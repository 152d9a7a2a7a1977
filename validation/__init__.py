"""Evidence that the package is right and fast: benchmarks, calibration and reproduced papers."""
