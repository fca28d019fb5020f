"""The Survey and its folder: what it remembers, what the user has changed there, and how it is brought up to date."""
