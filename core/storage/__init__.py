"""The stored format, its migrations, and the rule by which a survey writes to its folder."""
