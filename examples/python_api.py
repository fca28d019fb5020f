"""From a table of sites to maps. Run it in a folder where ``hvmap demo .`` has written the synthetic survey."""

import hvmap

survey = hvmap.Survey.create("synthetic-survey/stations.csv", "results", boreholes="synthetic-survey/boreholes.csv")
survey.pick("S12", hvmap.analyse("synthetic-survey/S12.mseed", window_length=40).f0)
survey.exclude("S07")
survey.update()
print(survey.sites[["site", "f0", "depth", "quality"]])
