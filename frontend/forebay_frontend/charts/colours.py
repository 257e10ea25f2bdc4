"""Okabe and Ito's colours. Grey is for what nobody decides, and vermilion for limits alone."""

BLUE, SKY, GREEN, ORANGE, PURPLE, VERMILION = "#0072b2", "#56b4e9", "#009e73", "#e69f00", "#cc79a7", "#d55e00"
GREY, INK = "#8a939c", "#1c2630"
SERIES = (BLUE, ORANGE, GREEN, PURPLE, SKY, INK)
