"""From H/V curves and their anchors to Vs profiles and site classes."""
