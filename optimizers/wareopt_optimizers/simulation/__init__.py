"""What every model draws and measures with: distributions, random streams and output analysis."""
