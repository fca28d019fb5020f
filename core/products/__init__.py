"""What is made from a survey: zones, sections, exports and studies."""
