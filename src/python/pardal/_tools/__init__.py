"""The converter and the plot script. They need neither the C library nor scikit-learn."""
