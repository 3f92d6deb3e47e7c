"""Reports of runs and comparisons, each as one HTML file."""
