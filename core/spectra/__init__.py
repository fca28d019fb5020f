"""From a record to its H/V curve: windows, rejection, smoothing and azimuths."""
