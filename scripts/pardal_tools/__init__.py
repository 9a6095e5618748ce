"""The converter and the plot script that are installed with pardal."""
