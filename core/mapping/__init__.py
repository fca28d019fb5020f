"""From sites to rasters: grids, variograms and interpolators."""
