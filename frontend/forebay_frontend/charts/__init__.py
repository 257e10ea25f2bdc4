"""Charts, as the plain data that Plotly draws. One module for each kind of study."""
