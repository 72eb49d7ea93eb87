"""The site on the map: its plan, and files for GIS programs and Google Earth."""
